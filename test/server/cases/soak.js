// Ten thousand mixed calls, eight at a time, with failures and aborts among them.
import { setImmediate } from 'node:timers/promises';
import {
  hqrrpAsync,
  lstsq,
  lstsqAsync,
  pcaAsync,
  qr,
  rbkiAsync,
  rurvROSAsync,
  solveAsync,
  svdAsync,
} from 'rankwise';
import { matrix, report, status } from './support.js';

function aborted(start) {
  const controller = new AbortController();
  setImmediate().then(() => controller.abort());
  return start(controller.signal);
}

const fail = () => {
  throw new Error('from the operator');
};
const calls = [
  (A) => svdAsync(A, { rank: 2 }),
  (A) => rurvROSAsync(A),
  async (A) => (await pcaAsync(A)).transform(A),
  (A) => lstsqAsync(A, A),
  async (A) => qr(A),
  async (A) => lstsq(A, [1]),
  () =>
    solveAsync(
      [
        [1, 1],
        [1, 1],
      ],
      [1, 2],
    ),
  () => hqrrpAsync([[Number.NaN]]),
  () => rbkiAsync({ rows: 50, cols: 50, apply: fail, applyTranspose: fail }, { rank: 1 }),
  (A) => aborted((signal) => hqrrpAsync(A, { signal, blockSize: 1 })),
];

const counts = { done: 0, failed: 0, aborted: 0 };
const samples = [];
for (let next = 0, end = 2000; end <= 10_000; end += 2000) {
  const lane = async () => {
    while (next < end) {
      const i = next++;
      const outcome = await calls[i % calls.length](matrix(60 + (i % 37), 8 + (i % 23))).then(
        () => 'done',
        (error) => (error.name === 'AbortError' ? 'aborted' : 'failed'),
      );
      counts[outcome]++;
    }
  };
  await Promise.all(Array.from({ length: 8 }, lane));
  // Buffers are freed in the background after a collection, and the next one waits for that.
  for (let i = 0; i < 3; i++) await setImmediate().then(() => globalThis.gc());
  const { heapUsed, external } = process.memoryUsage();
  samples.push({
    resident: status('VmRSS') / 1024,
    held: (heapUsed + external) / 2 ** 20,
    threads: status('Threads'),
  });
}
report({ counts, samples });
