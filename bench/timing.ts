// Timing, and the tables that report it.
import { readFileSync } from 'node:fs';
import { info } from '#lib/index.js';

export interface Timed<T> {
  milliseconds: number;
  result: T;
}

export function timeOnce<T>(action: () => T): Timed<T> {
  const start = performance.now();
  const result = action();
  return { milliseconds: performance.now() - start, result };
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** Medians of `rounds` runs of each action, taken by turns after one that warms up. */
export function timeByTurns<A, B>(ours: () => A, peer: () => B, rounds: number): [Timed<A>, Timed<B>] {
  const results = [ours(), peer()] as const;
  const times = Array.from({ length: rounds }, () =>
    [ours, peer].map((f) => timeOnce<unknown>(f).milliseconds),
  );
  return [
    { milliseconds: median(times.map(([first]) => first)), result: results[0] },
    { milliseconds: median(times.map(([, second]) => second)), result: results[1] },
  ];
}

export function formatTime(milliseconds: number): string {
  if (milliseconds < 0.9995) return `${(1000 * milliseconds).toPrecision(3)} µs`;
  return milliseconds < 999.5
    ? `${milliseconds.toPrecision(3)} ms`
    : `${(milliseconds / 1000).toPrecision(3)} s`;
}

/** A Markdown table whose columns line up. */
export function table(rows: string[][]): string {
  const widths = rows[0].map((_, j) => Math.max(...rows.map((row) => row[j].length)));
  const line = (cells: string[]) => `| ${cells.map((cell, j) => cell.padEnd(widths[j])).join(' | ')} |`;
  return [rows[0], widths.map((width) => '-'.repeat(width)), ...rows.slice(1)].map(line).join('\n');
}

export function describeMachine(): string {
  const { blas, blasKernel, simd, threads } = info();
  return `${blas}\nBLAS kernel ${blasKernel}, own kernels ${simd}, ${threads} thread${threads === 1 ? '' : 's'}`;
}

/** This process's largest resident set. `maxRSS` would include its parent's, from before the exec. */
export function peakBytes(): number {
  return 1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))?.[1]);
}

/** In milliseconds. */
export async function timed(action: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await action();
  return performance.now() - start;
}
