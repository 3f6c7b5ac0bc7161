import { integer } from '../core/checks.js';
import { addon, type Simd } from './addon.js';
import { load } from './scheduler.js';

export interface Info {
  /** The OpenBLAS build. */
  blas: string;
  /** The kernel that OpenBLAS chose for this CPU. */
  blasKernel: string;
  /** The path that rankwise's own kernels take. */
  simd: Simd;
  threads: number;
  /** The async calls of this JavaScript thread that have started and not ended. */
  running: number;
  /** Those that wait to start. */
  waiting: number;
}

/** What the native layer is running on, and how busy it is. */
export function info(): Info {
  const { blas, blasKernel, simd, threads } = addon.describe();
  return { blas, blasKernel, simd, threads, running: load.open - load.waiting, waiting: load.waiting };
}

/** All that a result's bits depend on. */
export function machine(): Omit<Info, 'running' | 'waiting'> & { l2Bytes: number } {
  return addon.describe();
}

/** Sets how many threads kernels use, for the whole process. Counts above 64 mean 64. */
export function setThreads(count: number): void {
  integer(1)(count, 'the thread count');
  addon.setThreads(Math.min(count, addon.describe().maxThreads));
}
