// Runs each job beside its peers, on each BLAS that they have: by turns, after a run that warms up.
import { setTimeout } from 'node:timers/promises';
import { info, type Order, setThreads } from '#lib/index.js';
import type { Case, Job, Rival } from './jobs.js';
import { blasLibraries, Python } from './peers/python.js';
import { formatProfile, measureLimits, profile } from './profile.js';
import { formatTime, median, table } from './timing.js';

export interface Manner {
  order: Order;
  details?: boolean;
}

const rounds = 5;
/** One run can be this much slower than the next, so a peer that is no further behind at first may be the fastest. */
const noise = 1.4;

/**
 * Lets the last runner's threads stop spinning, and frees its results outside the timing. Small calls pay for their own
 * garbage instead, since a forced collection also drops the code that V8 has optimised for them.
 */
async function settle(repeats: number): Promise<void> {
  if (repeats === 1) globalThis.gc?.();
  await setTimeout(100);
}

async function timeOurs({ call }: Case, repeats: number, suffix: '' | 'Async' = ''): Promise<number> {
  await settle(repeats);
  const start = performance.now();
  for (let i = 0; i < repeats; i++) {
    const result = call(suffix);
    if (suffix) await result;
  }
  return (performance.now() - start) / repeats;
}

interface Entrant {
  name: string;
  error: number;
  time(): Promise<number>;
  times: number[];
}

/** Warms up each of a rival's peers on each BLAS, and keeps those that may be the fastest. */
async function entrantsFor(
  rival: Rival,
  pythons: Python[],
  { error }: Case,
  repeats: number,
): Promise<Entrant[]> {
  const tried = [];
  for (const python of pythons)
    for (const peer of rival.peers) {
      const given = { ...rival.arguments, ...rival.argumentsOf?.[peer] };
      await settle(repeats);
      const { milliseconds, outputs } = await python.results(peer, given, repeats);
      const time = () => settle(repeats).then(() => python.time(peer, given, repeats));
      tried.push({ name: `${peer}, ${python.blas}`, error: error(outputs), time, times: [], milliseconds });
    }
  const least = Math.min(...tried.map(({ milliseconds }) => milliseconds));
  return tried.filter(({ milliseconds }) => milliseconds <= noise * least);
}

/** The machine's speed drifts, so only times of one round are compared. */
async function race(job: Job, jobCase: Case, pythons: Python[]): Promise<string[][]> {
  const { repeats = 1 } = job;
  const error = jobCase.error(jobCase.outputs(jobCase.call('') as never));
  if (repeats > 1) await timeOurs(jobCase, repeats);
  const fields = [];
  for (const rival of job.rivals) fields.push(await entrantsFor(rival, pythons, jobCase, repeats));
  const ours: number[] = [];
  for (let round = 0; round < rounds; round++) {
    ours.push(await timeOurs(jobCase, repeats));
    for (const entrant of fields.flat()) entrant.times.push(await entrant.time());
  }
  const speedUpOver = ({ times }: Entrant) => median(times.map((time, round) => time / ours[round]));
  return fields.map((field, i) => {
    const fastest = field.reduce((a, b) => (speedUpOver(b) < speedUpOver(a) ? b : a));
    const { target } = job.rivals[i];
    return [
      job.name,
      formatTime(median(ours)),
      error.toExponential(0),
      fastest.name,
      formatTime(median(fastest.times)),
      fastest.error.toExponential(0),
      `${speedUpOver(fastest).toFixed(2)}×`,
      `${target}×${speedUpOver(fastest) < target ? ', missed' : ''}`,
    ];
  });
}

/** The job's share of the machine's limit, its speed against one thread, and the extra time of its twin. */
async function detailsOf(job: Job, jobCase: Case, limits: ReturnType<typeof measureLimits>): Promise<string> {
  const { repeats = 1 } = job;
  const { threads } = info();
  const times: number[][] = [[], [], []];
  for (let round = 0; round < 3; round++) {
    times[0].push(await timeOurs(jobCase, repeats));
    times[1].push(job.twin ? await timeOurs(jobCase, repeats, 'Async') : Number.NaN);
    setThreads(1);
    times[2].push(await timeOurs(jobCase, repeats));
    setThreads(threads);
  }
  const [time, twin, alone] = times.map(median);
  const { bytes } = profile(() => jobCase.call(''), jobCase.inputs.A);
  const share = (job.flops ? job.flops / limits.flops : bytes / limits.bytes) / time;
  return [
    `${Math.round(100 * share)}% of ${job.flops ? 'GEMM' : 'bandwidth'}`,
    `${(alone / time).toFixed(2)}× one thread`,
    ...(job.twin ? [`Async takes ${(twin / time).toFixed(2)}×`] : []),
  ].join(', ');
}

export async function comparePeers(jobs: Job[], { order, details }: Manner): Promise<string> {
  const pythons: Python[] = [];
  const limits = measureLimits();
  const results = [['Job', 'Time', 'Error', 'Fastest peer', 'Time', 'Error', 'Speed-up', 'Target']];
  try {
    const peers = [];
    for (const blas of blasLibraries) pythons.push(new Python(blas));
    for (const python of pythons) peers.push(await python.load({}));
    for (const job of jobs.filter(({ orders }) => orders?.includes(order) ?? true)) {
      const jobCase = job.prepare()(order);
      for (const python of pythons) await python.load(jobCase.inputs);
      for (const row of await race(job, jobCase, pythons)) {
        results.push(row);
        console.error(row.join(' | '));
      }
      console.error(`  ${formatProfile(profile(() => jobCase.call('')))}`);
      if (details) console.error(`  ${await detailsOf(job, jobCase, limits)}`);
    }
    const rates = `GEMM ran at ${Math.round(limits.flops / 1e6)} Gflop/s, and memory was read at ${Math.round(limits.bytes / 1e6)} GB/s`;
    return `${[...peers, rates].join('. ')}.\n\n${table(results)}`;
  } finally {
    for (const python of pythons) python.close();
  }
}
