// LSQR with no preconditioner but the caller's, under the stopping rules of Paige and Saunders.
//
// The rules are applied as if every column had length 1, since one long column would hide the error in all the others.
// They see recurrences, which go on falling when the true values no longer do, so LSQR restarts from the true residual.
import { epsilon } from '../../core/arrays.js';
import type { Matrix } from '../../core/matrix.js';
import { columnNormsOf, copyOf, zeros } from '../../kernels/dense.js';
import { axpby, scaleColumns } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { powerNorm } from '../../sketch/power-norm.js';
import { gaussianMatrix, rng, rngFrom } from '../../sketch/random.js';
import { compose, diagonalMap, type LinearMap, times, transposed } from '../../sources/linear-map.js';
import { inProcess } from '../../sources/reductions.js';
import type { Solution } from '../direct/refine.js';
import { lsqr, type StoppingRule } from './lsqr.js';

/** From the best outcome to the worst. */
const stoppingRules = ['residual', 'gradient', 'maxCondition', 'maxIterations'] as const;

export interface Limits {
  /** The backward error to reach. */
  accuracy: number;
  maxCondition?: number;
  maxIterations?: number;
  /** The iteration runs on MP, and is still judged on M. */
  P?: LinearMap | undefined;
  /** It becomes the solution. */
  start?: Matrix | undefined;
}

export interface Iterated extends Solution {
  iterations: number;
  stoppedBy: (typeof stoppingRules)[number];
}

const maxRuns = 3;
const probes = 8;
/** A slope at rounding's level may still come of a small singular value, unless it is this far below the residual. */
const faintestSlope = 1e-9;

/** The length of each column of M, to within a small factor, and the 2-norm of M with its columns divided by those. */
export function* equilibrate(
  M: LinearMap,
): Task<{ lengths: Float64Array; units: Float64Array; norm: number }> {
  const random = rng(0, 'lsqr column lengths');
  const { overRows = inProcess } = M;
  const G = yield* gaussianMatrix(M, overRows.held(M.rows), probes, rngFrom(random, overRows.first));
  const samples = yield* times(transposed(M), G);
  const lengths = (yield* columnNormsOf(samples.T)).map((norm) => norm / Math.sqrt(probes));
  const units = lengths.map((length) => length && 1 / length);
  return { lengths, units, norm: yield* powerNorm(compose(M, diagonalMap(M, M.cols, units)), random) };
}

/** The Z that minimises ‖B − MZ‖, column by column. Without P, it is the one nearest to the start. */
export function* restartedLsqr(M: LinearMap, B: Matrix, limits: Limits): Task<Iterated> {
  const eps = epsilon(M.dtype);
  const { maxCondition = 1 / eps, maxIterations = 4 * Math.min(M.rows, M.cols) + 1000, P, start } = limits;
  // Half is left for the error in the lengths, and for the drift of the recurrences.
  const accuracy = Math.max(limits.accuracy / 2, eps);
  const own = yield* equilibrate(M);
  const MP = P ? compose(M, P) : M;
  const { lengths, norm } = P ? yield* equilibrate(MP) : own;
  const { overRows = inProcess } = M;
  const sides = yield* overRows.columnNorms(B);
  const ended = new Uint8Array(B.cols);
  const Z = start ?? zeros(B, M.cols, B.cols);
  let R = B;
  let sizes = sides;
  let iterations = 0;
  let isRetaken = false;
  /** What the recurrences must reach. */
  let goal = accuracy;

  function* update(): Task {
    R = yield* times(M, Z);
    yield axpby(1, B, -1, R);
    sizes = (yield* columnNormsOf(Z, own.lengths)).map((length, j) => sides[j] + own.norm * length);
  }

  const isDone: StoppingRule = (j, slope, residual, length, _, condition) => {
    const size = sizes[j] + norm * length;
    const noise = isRetaken ? Math.min((eps / 16) * size, faintestSlope * residual) : 0;
    const met = [
      residual <= goal * size,
      slope <= norm * (goal * residual + noise),
      condition >= maxCondition,
    ];
    ended[j] = met.includes(true) ? met.indexOf(true) : met.length;
    return met.includes(true);
  };

  if (start) {
    // No iteration can come near enough to 0, which solves a column of zeros.
    yield scaleColumns(start, sides.map(Math.sign));
    yield* update();
  }
  let gradient = yield* times(transposed(M), R);
  for (let run = 1; ; run++) {
    const V = P ? yield* times(transposed(P), gradient) : gradient;
    const { Y, steps } = yield* lsqr(MP, yield* copyOf(R), V, isDone, maxIterations - iterations, lengths);
    iterations += steps;
    if (ended.includes(2) && limits.maxCondition === undefined && !isRetaken && accuracy < faintestSlope) {
      // M has a null space, and the run has followed rounding into it. It is taken again, and ends at rounding's level.
      isRetaken = true;
      gradient = yield* times(transposed(M), R);
      continue;
    }
    yield axpby(1, P ? yield* times(P, Y) : Y, 1, Z);
    yield* update();
    gradient = yield* times(transposed(M), R);

    const [residuals, slopes] = [yield* overRows.columnNorms(R), yield* columnNormsOf(gradient, own.units)];
    const holdsWithin = (rounding: number) =>
      sizes.every(
        (size, j) =>
          residuals[j] <= (2 * accuracy + rounding) * size ||
          slopes[j] <= own.norm * (2 * accuracy * residuals[j] + rounding * size),
      );
    const worst = ended.reduce((a, rule) => Math.max(a, rule), 0);
    // What restarts do not remove is the rounding in the products themselves, which may have long sums.
    if (worst >= 2 || run >= maxRuns || holdsWithin(4 * eps))
      return {
        Z,
        R,
        converged: worst < 2 && holdsWithin(64 * eps),
        iterations,
        stoppedBy: stoppingRules[worst],
      };
    // A rule that holds for MP may miss for M, by up to the condition number of MP.
    if (P) goal /= 100;
  }
}
