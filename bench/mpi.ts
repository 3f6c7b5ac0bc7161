// Messages, bytes and memory of each algorithm under MPI, counted in a run, and the sizes at which the planner's model
// prefers each.
import { bestRoute, type Job, network, type Route, solvesAfter } from '#lib/mpi/model.js';
import type { Count, JobName } from './mpi-child.js';
import { expectedOf } from './mpi-papers.js';
import { buildMpiAddon, hasMpi, type Launch, mpirun } from './mpirun.js';
import { formatTime, table } from './timing.js';

const tall = { rows: 20_000, cols: 200 };
const order = 4096;

/** Each count is that of the rank which has the most. */
export function countOn(
  ranks: number,
  { rows, cols }: Pick<Job, 'rows' | 'cols'>,
  jobs: JobName[],
  measure: 'held' | 'peak' = 'held',
  launch: Launch = { timeout: 600_000 },
): Record<JobName, Count> {
  const { status, stdout, stderr } = mpirun(
    ranks,
    ['build/bench/mpi-child.js', String(rows), String(cols), measure, ...jobs],
    launch,
  );
  if (status !== 0) throw new Error(`mpirun failed: ${stderr}`);
  const most: Record<string, Count> = {};
  for (const line of stdout.trim().split('\n')) {
    const own: Count = JSON.parse(line);
    most[own.job] ??= own;
    for (const name of ['messages', 'bytes', 'held', 'peak'] as const)
      most[own.job][name] = Math.max(most[own.job][name], own[name]);
  }
  return most;
}

const megabytes = (bytes: number): string => `${Number((bytes / 1e6).toPrecision(bytes < 1e7 ? 2 : 3))} MB`;

function tallTable(): string {
  const names: Partial<Record<JobName, string>> = {
    tsqr: 'TSQR',
    choleskyQR2: 'CholeskyQR2',
    gramSchmidt: 'Mixed block Gram–Schmidt',
    rpCholeskyQR: 'rpCholesky-QR',
    tallLstsq: '`lstsq`',
    rbki: '`rbki`, rank 10',
    farPCA: '`farPCA`, tol 0.1',
    pca: '`pca`, 10 components',
  };
  const jobs = Object.keys(names) as JobName[];
  const [counts, taller] = [tall, { ...tall, rows: 5 * tall.rows }].map((shape) => countOn(8, shape, jobs));
  return table([
    ['Algorithm', 'Reductions', 'Messages', 'Sent', 'Sent, with 5× the rows', 'Held'],
    ...jobs.map((job) => {
      const { reductions, messages, bytes, held } = counts[job];
      return [
        names[job] as string,
        String(reductions),
        String(messages),
        ...[bytes, taller[job].bytes, held].map(megabytes),
      ];
    }),
  ]);
}

const squareNames = {
  solve: '`solve` by CALU',
  lstsq: '`lstsq` by CAQR',
  caqr: '`qr` by CAQR',
  cubes: '`qr` by CholeskyQR2 in 3D',
  carrqr: '`rrqr` by CARRQR, to rank n/4',
  tournament: '`interpolative`, to rank n/64',
  pipelined: '`rrqr` by the pipeline',
};

function squareTable(): string {
  const runs: [keyof typeof squareNames, number[]][] = [
    ['solve', [2, 4, 8]],
    ['lstsq', [2, 4, 8]],
    ['caqr', [2, 4, 8]],
    ['cubes', [8]],
    ['carrqr', [4, 8]],
    ['tournament', [4, 8]],
    ['pipelined', [8]],
  ];
  const row = (job: keyof typeof squareNames, ranks: number) => {
    const [{ messages, bytes, held }, { peak }] = (['held', 'peak'] as const).map(
      (measure) => countOn(ranks, { rows: order, cols: order }, [job], measure)[job],
    );
    const paper = expectedOf(order, ranks)[job];
    return [
      ...[squareNames[job], `${ranks}: ${paper.layout}`],
      [messages, paper.messages, paper.model.messages].map(Math.round).join(' / '),
      `${[bytes, 8 * paper.words, 8 * paper.model.words].map((size) => Math.round(size / 1e6)).join(' / ')}`,
      ...[(8 * order ** 2) / ranks, held, peak].map(megabytes),
    ];
  };
  return table([
    [
      'Call',
      'Ranks',
      'Messages: sent / paper / model',
      'MB: sent / paper / model',
      '1/P of A',
      'Held',
      'Peak',
    ],
    ...runs.flatMap(([job, counts]) => counts.map((ranks) => row(job, ranks))),
  ]);
}

function linkTable(): string {
  const row = (name: string, launch?: Launch) => {
    const { latency, transfer } = countOn(2, { rows: 2, cols: 2 }, ['latency', 'transfer'], 'held', launch);
    return [
      name,
      formatTime(1000 * latency.value),
      `${((8 * 2 ** 18) / transfer.value / 1e9).toFixed(1)} GB/s`,
    ];
  };
  return table([
    ['Link', 'A short message', 'A long message'],
    row('Shared memory, measured'),
    row('TCP on one host, measured', { btl: 'self,tcp' }),
    ['The model', formatTime(1000 * network.latency), `${(8 / network.word / 1e9).toFixed(1)} GB/s`],
  ]);
}

const methodNames: Record<Route['method'], string> = {
  tsqr: 'TSQR',
  choleskyQR2: 'CholeskyQR2',
  'choleskyQR2-3d': '3D',
  caqr: 'CAQR',
  calu: 'CALU',
  carrqr: 'CARRQR',
  pipelined: 'Pipeline',
};

/** The winner for the fewest columns, and each count of columns at which another takes over. */
function winners(methods: Route['method'][], job: Omit<Job, 'rows' | 'cols'>, aspect: number): string {
  const sizes = [100, 1000, 10_000, 100_000]
    .flatMap((power) => [1, 2, 3, 5].map((step) => step * power))
    .slice(0, -3);
  const names = sizes.map(
    (cols) => methodNames[bestRoute(methods, { ...job, rows: aspect * cols, cols }).method],
  );
  return names
    .flatMap((name, at) => (at === 0 ? name : name === names[at - 1] ? [] : `${name} from ${sizes[at]}`))
    .join(', ');
}

function modelTable(): string {
  const rowOf = (ranks: number, aspect: number) => [
    ...[ranks, aspect].map(String),
    winners(['choleskyQR2', 'choleskyQR2-3d', 'caqr'], { ranks, withQ: true }, aspect),
    winners(['tsqr', 'caqr'], { ranks, solves: solvesAfter.caqr }, aspect),
    winners(['tsqr', 'carrqr'], { ranks, gather: true, pivots: true }, aspect),
    winners(['pipelined', 'carrqr'], { ranks, gather: true, withQ: true }, aspect),
  ];
  return table([
    ['Ranks', 'm/n', '`qr`', '`lstsq`', '`rank`', '`rrqr` of columns'],
    ...[8, 64, 1024].flatMap((ranks) => [1, 10, 100, 1000].map((aspect) => rowOf(ranks, aspect))),
  ]);
}

/** Empty where there is no MPI. */
export function countTraffic(): string {
  if (!hasMpi()) {
    console.log('The mpi section is skipped: it needs mpicxx and mpirun.');
    return '';
  }
  buildMpiAddon();
  return `#### A tall matrix

A is ${tall.rows} × ${tall.cols} on 8 ranks, with singular values in equal ratios from 1 to 1e-6. For TSQR, Grigori gives log₂ P messages and (n²/2)·log₂ P numbers, for R alone and on
one rank. Hutter and Solomonik give twice as many messages for CholeskyQR2, with n² numbers in each.

${tallTable()}

#### A square matrix

A is Gaussian, of order n = ${order}. \`qr\` has \`gather: false\` and forms Q. \`rrqr\` forms no Q, and gives all of R to every rank.

${squareTable()}

#### Links

${linkTable()}

#### Which method should win

**This table is a model. No speed-up has been measured, since all ranks shared two cores.** A cell names the method for 100 columns, and
each count of columns, up to 100000, from which another takes over.

${modelTable()}`;
}
