// Loads the native addon. Nothing outside this folder touches it.
import { loadBinary } from './binary.js';
import { replaceOutdatedKernel } from './blas-kernel.js';
import { defaultThreadCount } from './cpu-limit.js';
import { reportExitStatus } from './exit-status.js';

export type Simd = 'avx512' | 'avx2' | 'portable';

/** A kernel's number, whether it runs in float32, and its flattened arguments. */
export type FlatCall = unknown[];

/** A kernel's value, or the ticket of one that has paused, which must be resumed or abandoned. */
export type Outcome = number | bigint;

interface Addon {
  kernelNames(): string[];
  run(...call: FlatCall): number;
  runFromWorker(...call: FlatCall): number;
  /** A kernel that ends at once gives its value without a promise. */
  submit(...call: FlatCall): Outcome | Promise<Outcome>;
  resume(ticket: bigint): Outcome | Promise<Outcome>;
  abandon(ticket: bigint): void;
  describe(): {
    blas: string;
    blasKernel: string;
    simd: Simd;
    /** The cache that blocks are sized for. Like the kernels and the threads, it affects the last bits of results. */
    l2Bytes: number;
    threads: number;
    maxThreads: number;
    /** The diagonals on one side of the band whose bulges the kernels chase. */
    bandwidth: number;
    canPinBuffers: boolean;
  };
  setThreads(count: number): void;
  /** Returns false if this CPU cannot run the path. */
  setSimd(path: Simd): boolean;
  /** Puts OpenBLAS on the kernel for the SIMD path. Returns false if that is not ours to choose. */
  fitBlas(): boolean;
  /** Only on a system where the addon cannot learn the exit status itself. */
  noteExit?(status: number): void;
  prepareMemory(buffer: ArrayBufferLike): void;
  readAhead(descriptor: number, position: number, length: number): void;
  /** Fills `bytes` with lines that lie `stride` apart in the file. Gives how many it read before the first failure. */
  readLines(
    descriptor: number,
    bytes: Uint8Array,
    position: number,
    length: number,
    stride: number,
  ): Promise<number>;
}

export const addon = loadBinary() as Addon;

if (addon.noteExit) reportExitStatus(addon.noteExit);

// These belong to the process, so a Worker must not undo the main thread's choice.
if (addon.describe().threads === 0) {
  replaceOutdatedKernel(addon, process.env.OPENBLAS_CORETYPE);
  addon.setThreads(defaultThreadCount());
}
