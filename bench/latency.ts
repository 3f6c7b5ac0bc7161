// How long one async call can hold up another, its own abort, and the event loop.
import { setImmediate, setTimeout } from 'node:timers/promises';
import { makeTable } from 'apache-arrow';
import {
  eighAsync,
  invAsync,
  matmulAsync,
  pcaAsync,
  type RunOptions,
  readMatrixAsync,
  solveAsync,
  svdAsync,
} from '#lib/index.js';
import { gaussian, powerLaw } from './gallery.js';
import { times } from './reference.js';
import { formatTime, median, table, timed } from './timing.js';

const rounds = 3;

/** The longest that `probe` takes, repeated for as long as the job runs. The median of a few runs of the job. */
async function longestDuring(job: () => Promise<unknown>, probe: () => Promise<unknown>): Promise<number> {
  const longest: number[] = [];
  for (let round = 0; round < rounds; round++) {
    globalThis.gc?.();
    await setTimeout(50);
    let running = true;
    const finished = setImmediate()
      .then(job)
      .finally(() => {
        running = false;
      });
    let worst = 0;
    while (running) worst = Math.max(worst, await timed(probe));
    await finished;
    longest.push(worst);
  }
  return median(longest);
}

/** The slowest of ten aborts, spread over the call. */
async function slowestAbort(job: (options?: RunOptions) => Promise<unknown>): Promise<number> {
  const whole = await timed(job);
  let worst = 0;
  for (let tenth = 0.5; tenth < 10; tenth++) {
    const controller = new AbortController();
    const ended = job({ signal: controller.signal }).catch(() => undefined);
    await setTimeout((whole * tenth) / 10);
    controller.abort();
    worst = Math.max(worst, await timed(() => ended));
  }
  return worst;
}

async function behindDenseCalls(): Promise<string> {
  const [A, small] = [gaussian(2000, 2000), gaussian(16, 16)];
  const S = times(A.T, A);
  const jobs: Record<string, (options?: RunOptions) => Promise<unknown>> = {
    svd: (options) => svdAsync(A, options),
    eigh: (options) => eighAsync(S, options),
    solve: (options) => solveAsync(A, A.data.subarray(0, 2000), options),
    inv: (options) => invAsync(A, options),
  };
  const rows = [['During a 2000²', 'A small call waits at most', 'An abort takes at most']];
  for (const [name, job] of Object.entries(jobs)) {
    const wait = await longestDuring(job, () => setTimeout(1).then(() => matmulAsync(small, small)));
    rows.push([name, formatTime(wait), formatTime(await slowestAbort(job))]);
  }
  return table(rows);
}

const lineOf = (count: number, cell: (j: number) => unknown): string =>
  `${Array.from({ length: count }, (_, j) => cell(j)).join()}\n`;

function reading(text: string): () => Promise<unknown> {
  const bytes = Buffer.from(text);
  return () => readMatrixAsync(bytes, { format: 'csv' });
}

const fitting = (X: Parameters<typeof pcaAsync>[0]) => () => pcaAsync(X, { components: 2 });

/** Each input is made when its turn comes, so that the collector has no other on its hands. */
const conversions: Record<string, () => () => Promise<unknown>> = {
  '50000 × 384 as arrays of numbers': () => fitting(gaussian(50_000, 384).toArray()),
  'The same as an Arrow table': () => {
    const { data } = gaussian(50_000, 384);
    const columns = Array.from({ length: 384 }, (_, j) => [
      `x${j}`,
      data.subarray(50_000 * j, 50_000 * (j + 1)),
    ]);
    return fitting(makeTable(Object.fromEntries(columns)));
  },
  'Sparse arrays with four million entries': () =>
    fitting({ ...powerLaw(100_000, 30_000, 4_000_000) } as never),
  'A CSV line of four million numbers': () => reading(lineOf(4_000_000, (j) => j / 8)),
  'A CSV header of 100000 names': () => reading(lineOf(1e5, (j) => `name${j}`) + lineOf(1e5, (j) => j / 8)),
  'A CSV header of a million names': () =>
    reading(lineOf(1e6, (j) => `name${j}`) + lineOf(1e6, (j) => j / 8)),
};

export async function measureLatency(): Promise<string> {
  const stalls = [['Input of an async call', 'Longest stall of the event loop']];
  for (const [name, make] of Object.entries(conversions))
    stalls.push([name, formatTime(await longestDuring(make(), () => setTimeout(1)))]);
  return `${await behindDenseCalls()}\n\n${table(stalls)}`;
}
