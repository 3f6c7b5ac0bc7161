// Block low-rank QR beside dgeqrf, from where it loses to where the dense matrix takes 2 GB. Then the times of its two
// methods, and their accuracy beside that in Apriansyah and Yokota's tables 4 to 7.
import { execFile, execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import type { BlrOptions } from '#lib/blr/index.js';
import { blrMethods, planBlrQr, tileSide } from '#lib/plan/blr.js';
import type { BlrRun } from './blr-child.js';
import type { blrProblems } from './blr-problems.js';
import { formatTime, median, table } from './timing.js';

const child = fileURLToPath(new URL('blr-child.js', import.meta.url));
const sizes = [512, 1024, 2048, 4096, 16384];

type Problem = [name: keyof typeof blrProblems, n: number, changes?: Partial<BlrOptions>];

const argumentsFor = (kind: string, [name, n, changes = {}]: Problem) => [
  child,
  kind,
  name,
  `${n}`,
  JSON.stringify(changes),
];

function once(kind: string, problem: Problem): BlrRun {
  return JSON.parse(execFileSync(process.execPath, argumentsFor(kind, problem), { encoding: 'utf8' }));
}
const megabytes = (bytes = 0) => `${Math.round(bytes / 1e6)} MB`;

export function compareBlr(): string {
  const speed = [
    ['n', 'blrQR', 'dgeqrf', 'Speed-up', 'Building the matrix too', 'Peak of the process', "dgeqrf's"],
  ];
  const quality = [['n', 'Tile', 'Largest rank in A', 'In R', 'Q and R', 'Residual', 'Orthogonality']];
  for (const n of sizes) {
    const problem: Problem = ['circle', n, { blockSize: tileSide({ rows: n, cols: n }) }];
    const rounds = Array.from({ length: n > 4096 ? 3 : 5 }, () =>
      [planBlrQr(undefined), 'dense'].map((kind) => once(kind, problem)),
    );
    const medians = (measure: (run: BlrRun) => number) =>
      [0, 1].map((side) => median(rounds.map((round) => measure(round[side]))));
    const [times, wholes] = [medians((run) => run.factoring), medians((run) => run.building + run.factoring)];
    const ratio = ([ours, theirs]: number[]) => `${(theirs / ours).toFixed(2)}×`;
    speed.push([
      `${n}`,
      ...times.map(formatTime),
      ratio(times),
      ratio(wholes),
      ...medians((run) => run.peak).map(megabytes),
    ]);
    const { blockSize, ranks = [], bytes, residual, orthogonality } = rounds[0][0];
    quality.push(
      [
        n,
        blockSize,
        ...ranks,
        megabytes(bytes),
        residual?.toExponential(1),
        orthogonality?.toExponential(1),
      ].map(String),
    );
    console.error([speed, quality].map((lines) => lines.at(-1)?.join(' | ')).join('\n'));
  }
  return `${table(speed)}\n\n${table(quality)}`;
}

const qualityOf = ({ ranks, residual, orthogonality }: BlrRun) => [
  ranks?.join(', ') ?? '',
  [residual, orthogonality].map((error) => error?.toExponential(1)).join(', '),
];

const timed: Problem[] = [
  ['random', 4096],
  ['circle', 16384],
  ['cube', 4096, { blockSize: 256, admissibility: 0 }],
  ['cube', 4096, { blockSize: 256, admissibility: 0.3 }],
  ['poisson', 9216],
  ['map', 10000],
  ['map', 10000, { admissibility: 0.3 }],
];

export function compareBlrMethods(): string {
  const lines = [['Problem', 'Shape', 'η', 'Method', 'Time', 'Q and R', 'Rank in A, R', 'Res, Orth']];
  for (const problem of timed)
    for (const method of blrMethods) {
      const [name, n, changes] = problem;
      const run = once(method, problem);
      const cost = [formatTime(run.factoring), megabytes(run.bytes)];
      lines.push([
        name,
        `${run.rows} × ${n}`,
        `${changes?.admissibility ?? ''}`,
        method,
        ...cost,
        ...qualityOf(run),
      ]);
      console.error(lines.at(-1)?.join(' | '));
    }
  return table(lines);
}

/** The paper's 1e-6 is relative to each compressed tile, and at this size those hold a thousandth of the norm. */
const cube = (admissibility: number): Problem => ['cube', 16384, { admissibility, tol: 1e-9 }];

/** Rows of the paper's tables, with its Res and Orth for each method. */
const published: [table: number, Problem, blocked: string, tiled: string][] = [
  [4, ['random', 1024], '4.9e-15, 3.7e-15', '6.5e-14, 4.1e-13'],
  [4, ['random', 4096], '1.9e-14, 8.0e-15', '1.6e-13, 1.7e-12'],
  [5, ['circle', 1024], '6.8e-10, 6.9e-11', '6.1e-10, 5.2e-11'],
  [5, ['circle', 4096], '1.0e-9, 1.2e-10', '9.6e-10, 4.5e-11'],
  [5, ['circle', 16384], '2.1e-9, 6.2e-11', '1.8e-9, 6.7e-11'],
  [5, ['circle', 32768, { blockSize: 512 }], '2.3e-9, 6.0e-11', '2.0e-9, 5.3e-11'],
  [6, cube(0.2), '1.1e-9, 1.3e-11', '1.5e-9, 1.1e-9'],
  [6, cube(0.3), '8.0e-10, 1.1e-11', '1.4e-9, 1.0e-9'],
  [6, cube(0.4), '2.1e-10, 3.8e-12', '3.8e-10, 2.2e-10'],
  [7, ['poisson', 36864], '1.4e-11, 1.3e-11', '8.4e-12, 5.7e-12'],
];

/** Nothing is timed, so two runs go side by side, each on one thread. */
export async function reproduceBlrTables(): Promise<string> {
  const rows = published.flatMap(([number, problem, ...theirs]) =>
    blrMethods.map((method, side) => ({ number, problem, method, theirs: theirs[side], cells: [''] })),
  );
  // The longest runs start first.
  const waiting = rows.toReversed().values();
  async function work(): Promise<void> {
    for (const row of waiting) {
      const { number, problem, method, theirs } = row;
      const env = { ...process.env, OMP_NUM_THREADS: '1' };
      const { stdout } = await promisify(execFile)(process.execPath, argumentsFor(method, problem), { env });
      const run: BlrRun = JSON.parse(stdout);
      const shape = `${run.rows} × ${problem[1]}`;
      row.cells = [
        `${number}`,
        shape,
        `${problem[2]?.admissibility ?? ''}`,
        method,
        ...qualityOf(run),
        theirs,
      ];
      console.error(row.cells.join(' | '));
    }
  }
  await Promise.all([work(), work()]);
  const heads = ['Table', 'Shape', 'η', 'Method', 'Rank in A, R', 'Res, Orth', "The paper's"];
  return table([heads, ...rows.map(({ cells }) => cells)]);
}
