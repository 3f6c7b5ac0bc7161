// One call in a process of its own. Prints its time, and its peak memory beyond input and result.
import { readFileSync, writeFileSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { columnsOf } from '#lib/core/matrix.js';
import * as rankwise from '#lib/index.js';
import { copy, scaleColumns } from '#lib/kernels/native.js';
import { gaussian, geometric, values } from './gallery.js';
import { run } from './reference.js';
import { timeOnce } from './timing.js';

const { name, rows, cols, options, spectrum, order } = JSON.parse(process.argv[2]);
const driver = ({ ...rankwise } as unknown as Record<string, (...args: unknown[]) => object>)[name];

function input(m: number, n: number): [rankwise.Matrix, ...unknown[]] {
  const A = gaussian(m, n, 0, order);
  const tall = m < n ? A.T : A;
  if (spectrum === 'gapless') run(scaleColumns(tall, Float64Array.from(geometric(tall.cols, 1e16))));
  else run(scaleColumns(A, Float64Array.from(values(n, (j) => 1 / j))));
  // Every third column repeats the one before it, or in a wide matrix every third row.
  for (let j = 2; spectrum === 'deficient' && j < tall.cols; j += 3)
    run(copy(columnsOf(tall, j - 1, j), columnsOf(tall, j, j + 1)));
  return name === 'lstsq' ? [A, gaussian(m, 1, 1)] : [A];
}

const status = (field: string) =>
  1024 * Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync('/proc/self/status', 'utf8'))?.[1]);

async function held(): Promise<number> {
  for (let i = 0; i < 3; i++) {
    globalThis.gc?.();
    await setTimeout(50);
  }
  return process.memoryUsage().arrayBuffers;
}

// A small call brings in the code, which a process pays for once.
driver(...input(400, 200), options);
const args = input(rows, cols);
const heldBefore = await held();
writeFileSync('/proc/self/clear_refs', '5');
const before = status('VmRSS');
const { milliseconds, result } = timeOnce(() => driver(...args, options));
Object.assign(globalThis, { keptAlive: [args, result] });
const peak = status('VmHWM') - before;

// The result is whatever it keeps alive, which includes the reflectors behind an implicit factor.
const own = (await held()) - heldBefore;
console.log(JSON.stringify({ milliseconds, bytes: Math.max(0, peak - own), result: own }));
