// Small jobs beside a big one. Progress counts, not the clock, show who waited for whom.
import { readFile } from 'node:fs/promises';
import { pca, randUTVAsync, rbkiAsync } from 'rankwise';
import { matrix, report } from './support.js';

const model = pca(matrix(50, 20));
const controller = new AbortController();
let steps = 0;
// More big jobs than libuv has threads.
const A = matrix(3000, 3000);
const big = Array.from({ length: 5 }, () =>
  randUTVAsync(A, { signal: controller.signal, onProgress: () => steps++ }),
);
await readFile(new URL(import.meta.url));
await model.transformAsync(matrix(1, 20));
const { products } = await rbkiAsync(matrix(200, 100), { rank: 5 });
const stepsMeanwhile = steps;
controller.abort();
const reasons = (await Promise.allSettled(big)).map(({ reason }) => reason?.name);
report({ products, stepsMeanwhile, stepsAfterAbort: steps - stepsMeanwhile, reasons });
