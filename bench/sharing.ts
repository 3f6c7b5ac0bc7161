// The same call in several processes at once, and under a CPU quota, against its fair share of the cores.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { eigh, hqrrp, inv, lstsq, matmul, pca, randUTV, setThreads, svd } from '#lib/index.js';
import { defaultThreadCount } from '#lib/kernels/cpu-limit.js';
import { gaussian, values, withSpectrum } from './gallery.js';
import { underQuota } from './quota.js';
import { formatTime, median, table } from './timing.js';

const self = fileURLToPath(import.meta.url);

/** Answers each job's name with the time of a call, over as many as fit in most of a second. */
function serve(): void {
  const spectrum = values(600, (i) => i ** -0.5);
  const [tall, square, b] = [withSpectrum(8000, 600, spectrum), gaussian(900, 900), gaussian(8000, 1)];
  const symmetric = matmul(square, square.T);
  const jobs: Record<string, () => unknown> = {
    'svd, rank 20 of 8000 × 600': () => svd(tall, { rank: 20 }),
    'pca, 150 components of the same': () => pca(tall, { components: 150 }),
    'lstsq of the same': () => lstsq(tall, b),
    'hqrrp, 900²': () => hqrrp(square),
    'randUTV, 900²': () => randUTV(square),
    'svd, 900²': () => svd(square),
    'eigh, 900²': () => eigh(symmetric),
    'inv, 900²': () => inv(square),
  };
  for (const job of Object.values(jobs)) job();
  process.on('message', ([name, quota]: [string, number?]) => {
    setThreads(defaultThreadCount(quota));
    const start = performance.now();
    let calls = 0;
    for (; performance.now() - start < 700; calls++) jobs[name]();
    process.send?.((performance.now() - start) / calls);
  });
  process.send?.(Object.keys(jobs));
}

export async function measureSharing(): Promise<string> {
  const children = Array.from({ length: 4 }, () => fork(self));
  const [[names]] = await Promise.all(children.map((child) => once(child, 'message')));
  const slowest = async (name: string, count: number, quota?: number) => {
    const answers = children.slice(0, count).map(async (child): Promise<number> => {
      child.send(quota ? [name, quota] : [name]);
      return (await once(child, 'message'))[0];
    });
    return Math.max(...(await Promise.all(answers)));
  };
  const counts = [2, 3, 4];
  const quotas = process.platform === 'linux' ? [0.5, 1, 1.4, 1.5] : [];
  const lines = [
    ['Job', 'Alone', ...counts.map((count) => `${count} processes`), ...quotas.map((cpus) => `${cpus} CPU`)],
  ];
  for (const name of names as string[]) {
    const rounds: number[][] = [];
    for (let round = 0; round < 3; round++) {
      const row = [await slowest(name, 1)];
      for (const count of counts) row.push((await slowest(name, count)) / (count * row[0]));
      for (const cpus of quotas) {
        const time = await underQuota(children[0], cpus, () => slowest(name, 1, cpus));
        row.push(time / ((availableParallelism() / cpus) * row[0]));
      }
      rounds.push(row);
    }
    const [alone, ...ratios] = rounds[0].map((_, k) => median(rounds.map((row) => row[k])));
    lines.push([name, formatTime(alone), ...ratios.map((ratio) => `${ratio.toFixed(2)}×`)]);
  }
  for (const child of children) child.kill();
  return table(lines);
}

if (process.argv[1] === self) serve();
