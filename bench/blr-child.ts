// One QR in a process of its own: node blr-child.js dense | blocked | tiled PROBLEM N OPTIONS, with the options in JSON.
import { blrMatrix, blrQR } from '#lib/blr/index.js';
import { Matrix } from '#lib/index.js';
import { geqrf } from '#lib/kernels/native.js';
import type { BlrMethod } from '#lib/plan/blr.js';
import { type BlrProblem, blrProblems, sampledQuality } from './blr-problems.js';
import { gaussian } from './gallery.js';
import { singleLayer, tileSource } from './gallery-blr.js';
import { lapackQr, run } from './reference.js';
import { peakBytes, timeOnce } from './timing.js';

export interface BlrRun {
  /** To compute the entries, and to compress them if that is done. */
  building: number;
  factoring: number;
  peak: number;
  /** The rest is for the compressed matrix alone. */
  rows?: number;
  blockSize?: number;
  ranks?: [A: number, R: number];
  bytes?: number;
  residual?: number;
  orthogonality?: number;
}

const [kind, name, size, changes] = process.argv.slice(2);
const n = Number(size);
const problem: BlrProblem = blrProblems[name as keyof typeof blrProblems](n);
const options = { ...problem.options, ...JSON.parse(changes) };

function dense(): BlrRun {
  lapackQr(gaussian(512, 512));
  const built = timeOnce(() => Matrix.from(tileSource(n, n, problem.entry).tile?.(0, 0, n, n) as Matrix).T);
  const { milliseconds } = timeOnce(() => run(geqrf(built.result, new Float64Array(n))));
  return { building: built.milliseconds, factoring: milliseconds, peak: peakBytes() };
}

function compressed(method: BlrMethod): BlrRun {
  blrQR(blrMatrix(tileSource(512, 512, singleLayer(512)), { tol: options.tol }), { method });
  const built = timeOnce(() => blrMatrix(problem.A, options));
  const A = built.result;
  const { milliseconds, result } = timeOnce(() => blrQR(A, { method }));
  return {
    building: built.milliseconds,
    factoring: milliseconds,
    peak: peakBytes(),
    rows: A.rows,
    blockSize: A.blockSize,
    ranks: [A.maxRank, result.R.maxRank],
    bytes: result.bytes,
    ...sampledQuality(problem, result),
  };
}

console.log(JSON.stringify(kind === 'dense' ? dense() : compressed(kind as BlrMethod)));
