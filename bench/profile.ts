// Where a call's time goes, as the runner sees it, and the limits that the machine sets.
import { Matrix, type SparseMatrix } from '#lib/index.js';
import { zeros } from '#lib/kernels/dense.js';
import { gemm } from '#lib/kernels/native.js';
import { observeKernels } from '#lib/kernels/runners.js';
import { gaussian } from './gallery.js';
import { norm, run } from './reference.js';
import { timeOnce } from './timing.js';

export interface Profile {
  milliseconds: number;
  /** By kernel, longest first. The rest is JavaScript. */
  kernels: [name: string, milliseconds: number, calls: number][];
  /** How much of the input the kernels were given, counting every pass. */
  bytes: number;
}

export function profile(action: () => unknown, input?: Matrix | SparseMatrix): Profile {
  const totals = new Map<string, [string, number, number]>();
  let bytes = 0;
  observeKernels((name, milliseconds, call) => {
    const [, sum, calls] = totals.get(name) ?? [name, 0, 0];
    totals.set(name, [name, sum + milliseconds, calls + 1]);
    const at = call.findIndex((value) => ArrayBuffer.isView(value) && value.buffer === input?.data.buffer);
    if (at < 0 || !input) return;
    const size = input.data.BYTES_PER_ELEMENT;
    bytes +=
      input instanceof Matrix
        ? (call[at + 1] as number) * (call[at + 2] as number) * size
        : input.nnz * (size + 4);
  });
  const { milliseconds } = timeOnce(action);
  observeKernels(undefined);
  return { milliseconds, kernels: [...totals.values()].sort((a, b) => b[1] - a[1]), bytes };
}

export function formatProfile({ milliseconds, kernels }: Profile): string {
  const rest = milliseconds - kernels.reduce((sum, [, time]) => sum + time, 0);
  return [...kernels, ['JavaScript', rest] as const]
    .filter(([, time]) => time > 0.04 * milliseconds)
    .map(([name, time]) => `${name} ${Math.round((100 * time) / milliseconds)}%`)
    .join(', ');
}

/** Flops and bytes per millisecond: the best of five large GEMMs, and of five reads of 640 MB. */
export function measureLimits(): { flops: number; bytes: number } {
  const best = (action: () => unknown) =>
    Math.min(...Array.from({ length: 5 }, () => timeOnce(action).milliseconds));
  const [A, C, large] = [
    gaussian(3000, 3000),
    zeros({ dtype: 'float64' }, 3000, 3000),
    gaussian(20_000, 4000),
  ];
  return {
    flops: (2 * 3000 ** 3) / best(() => run(gemm(1, A, A, 0, C))),
    bytes: large.data.byteLength / best(() => norm(large)),
  };
}
