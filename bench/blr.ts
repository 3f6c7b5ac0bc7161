// Block low-rank QR beside dgeqrf, from where it loses to where the dense matrix takes 2 GB. Then its two methods, on the
// problems of Apriansyah and Yokota's tables 4 to 7 and on a map.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import type { BlrOptions } from '#lib/blr/index.js';
import { blrMethods, planBlrQr, tileSide } from '#lib/plan/blr.js';
import type { BlrRun } from './blr-child.js';
import type { blrProblems } from './blr-problems.js';
import { formatTime, median, table } from './timing.js';

const child = fileURLToPath(new URL('blr-child.js', import.meta.url));
const sizes = [512, 1024, 2048, 4096, 16384];

type Problem = [name: keyof typeof blrProblems, n: number, changes?: Partial<BlrOptions>];

function once(kind: string, [name, n, changes = {}]: Problem): BlrRun {
  const args = [child, kind, name, `${n}`, JSON.stringify(changes)];
  return JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' }));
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

/** With the paper's Res and Orth for each method. Its tables 6 and 7 start at n = 16384 and 36864, and those rows are quoted. */
const cases: [Problem, blocked?: string, tiled?: string][] = [
  [['random', 1024], '4.9e-15, 3.7e-15', '6.5e-14, 4.1e-13'],
  [['random', 4096], '1.9e-14, 8.0e-15', '1.6e-13, 1.7e-12'],
  [['circle', 1024], '6.8e-10, 6.9e-11', '6.1e-10, 5.2e-11'],
  [['circle', 4096], '1.0e-9, 1.2e-10', '9.6e-10, 4.5e-11'],
  [['circle', 16384], '2.1e-9, 6.2e-11', '1.8e-9, 6.7e-11'],
  [['circle', 32768, { blockSize: 512 }], '2.3e-9, 6.0e-11', '2.0e-9, 5.3e-11'],
  // On a grid this small, all of the paper's η, from 0.2 to 0.4, hold the same tiles dense.
  [['cube', 4096, { blockSize: 256, admissibility: 0 }]],
  [['cube', 4096, { blockSize: 256, admissibility: 0.3 }]],
  // The paper's 1e-6 is relative to each compressed tile, and at its size those hold a thousandth of the norm.
  [['cube', 4096, { blockSize: 256, admissibility: 0.3, tol: 1e-9 }], '8.0e-10, 1.1e-11', '1.4e-9, 1.0e-9'],
  [['cube', 4096, { blockSize: 256, admissibility: 0.5 }]],
  [['poisson', 9216], '1.4e-11, 1.3e-11', '8.4e-12, 5.7e-12'],
  [['map', 10000]],
  [['map', 10000, { admissibility: 0.3 }]],
];

export function compareBlrMethods(): string {
  const lines = [
    ['Problem', 'Shape', 'η', 'Method', 'Time', 'Q and R', 'Rank in A, R', 'Res, Orth', "The paper's"],
  ];
  for (const [problem, ...published] of cases)
    for (const [side, method] of blrMethods.entries()) {
      const [name, n, changes] = problem;
      const { rows, factoring, bytes, ranks = [], residual, orthogonality } = once(method, problem);
      lines.push([
        changes?.tol ? `${name}, tol ${changes.tol}` : name,
        `${rows} × ${n}`,
        `${changes?.admissibility ?? ''}`,
        method,
        formatTime(factoring),
        megabytes(bytes),
        ranks.join(', '),
        [residual, orthogonality].map((error) => error?.toExponential(1)).join(', '),
        published[side] ?? '',
      ]);
      console.error(lines.at(-1)?.join(' | '));
    }
  return table(lines);
}
