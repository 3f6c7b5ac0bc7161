// Inputs that are transferred or shrunk during an async call, and then collected.
import { setImmediate } from 'node:timers/promises';
import { hqrrpAsync, lstsqAsync, rbkiAsync } from 'rankwise';
import { hash, matrix, report } from './support.js';

const [m, n] = [20_000, 100];
const b = new Float64Array(m).fill(1);
const calls = [
  (A) => rbkiAsync(A, { rank: 3 }),
  (A) => lstsqAsync(A, b),
  (A) => hqrrpAsync(A, { overwrite: true, factors: 'none' }),
];
const outcomes = new Set();
for (const call of calls) {
  const expected = hash(await call(matrix(m, n)));
  for (const resizable of [false, true]) {
    for (const delay of [0, 1, 3, 20]) {
      const buffer = new ArrayBuffer(8 * m * n, resizable ? { maxByteLength: 8 * m * n } : undefined);
      const job = call(matrix(m, n, buffer)).then(
        (result) => (hash(result) === expected ? 'right' : 'wrong'),
        (error) =>
          error instanceof RangeError && /transferred|detached/.test(error.message)
            ? 'refused'
            : String(error),
      );
      for (let i = 0; i < delay; i++) await setImmediate();
      if (resizable) buffer.resize(0);
      else structuredClone(buffer, { transfer: [buffer] });
      globalThis.gc();
      new Float64Array(m * n).fill(Number.NaN);
      outcomes.add(await job);
    }
  }
}
report([...outcomes].sort());
