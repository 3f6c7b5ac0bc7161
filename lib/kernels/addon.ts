// Loads the native addon. Nothing outside this folder touches it.
import { createRequire } from 'node:module';
import { defaultThreadCount } from './cpu-limit.js';

export type Simd = 'avx512' | 'avx2' | 'portable';

/** A kernel's number, whether it runs in float32, and its flattened arguments. */
export type FlatCall = unknown[];

interface Addon {
  kernelNames(): string[];
  run(...call: FlatCall): number;
  runFromWorker(...call: FlatCall): number;
  submit(...call: FlatCall): Promise<number>;
  describe(): {
    blas: string;
    blasKernel: string;
    simd: Simd;
    threads: number;
    maxThreads: number;
    canPinBuffers: boolean;
  };
  setThreads(count: number): void;
  /** Returns false if this CPU cannot run the path. */
  setSimd(path: Simd): boolean;
  prepareMemory(buffer: ArrayBufferLike): void;
}

function load(): Addon {
  try {
    return createRequire(import.meta.url)('../../build/Release/rankwise.node');
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message.split('\n')[0] : String(cause);
    throw new Error(`rankwise could not load its native addon (${reason}). Build it with: npm run build`, {
      cause,
    });
  }
}

export const addon = load();

// The count belongs to the process, so a Worker must not undo the main thread's choice.
if (addon.describe().threads === 0) addon.setThreads(defaultThreadCount());
