// The constraints Cx = d of a least-squares problem: which are independent, and how to meet them.
import { indexRange, inversePermutation } from '../../core/arrays.js';
import { infeasible } from '../../core/errors.js';
import { block, columnsOf, type Matrix, rowsOf } from '../../core/matrix.js';
import { largestAt, largestOf } from '../../core/vectors.js';
import { householderStep, Reflectors } from '../../factor/reflectors.js';
import { columnNormsOf, copyOf, divideColumns, lapackSvd, product, upperOf } from '../../kernels/dense.js';
import { balanceColumns } from '../../kernels/inputs.js';
import { axpby, multiply, permuteColumns, scaleColumns, swapColumns, trsm } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { roundingNoise } from '../lstsq/solver.js';

export interface Constraints {
  C: Matrix;
  D: Matrix;
}

type Combined = Constraints & { lengths: Float64Array; missed: number };

const noiseOf = (C: Matrix) => roundingNoise(Math.max(C.rows, C.cols), C.dtype);

function relativeTo(units: Float64Array): Float64Array {
  const largest = largestOf(units);
  return units.map((unit) => unit / largest);
}

/** Scales the rows of all the matrices alike, so that those of the first are near unit length. */
export function* balanceRows(first: Matrix, ...others: Matrix[]): Task {
  const scales = yield* balanceColumns(first.T);
  for (const M of others) yield scaleColumns(M.T, scales);
}

/** Combinations of the constraints that are independent in these units, and the first column of D that they miss. */
function* combinedIn(units: Float64Array, given: Constraints): Task<Combined> {
  const [C, D] = [yield* copyOf(given.C), yield* copyOf(given.D)];
  yield* balanceRows(C, D);
  const S = yield* copyOf(C);
  yield scaleColumns(S, relativeTo(units));
  yield* balanceRows(S, C, D);
  const { U, s } = yield* lapackSvd(S);
  const kept = Float64Array.from(s.filter((value) => value > noiseOf(C) * s[0]));
  const range = columnsOf(U, 0, kept.length);
  const coordinates = yield* product(range.T, D);
  const Y = yield* copyOf(coordinates);
  yield divideColumns(Y.T, kept);
  const [sizes, lengths] = [yield* columnNormsOf(D), yield* columnNormsOf(Y)];
  if (kept.length === C.rows) return { C, D, lengths, missed: -1 };

  yield multiply(-1, range, coordinates, 1, D);
  const missed = (yield* columnNormsOf(D)).findIndex(
    (gap, j) => gap > 8 * noiseOf(C) * (sizes[j] + (s[0] ?? 0) * lengths[j]),
  );
  return { C: yield* product(range.T, C), D: coordinates, lengths, missed };
}

/**
 * The same constraints with full row rank, and roughly the least length of x that each column of D asks for. They count
 * as dependent only if they are so both in the units of A's columns and as given.
 */
export function* combined(given: Constraints, units: Float64Array): Task<Combined> {
  let found = yield* combinedIn(units, given);
  if (found.C.rows < given.C.rows) {
    const plain = yield* combinedIn(new Float64Array(units.length).fill(1), given);
    if (plain.C.rows > found.C.rows) found = plain;
  }
  // A long row would drown the others in their factorization.
  yield* balanceRows(found.C, found.D);
  return found;
}

/** The same, for constraints that must not contradict each other. */
export function* independent(given: Constraints, units: Float64Array): Task<Combined> {
  const found = yield* combined(given, units);
  if (found.missed < 0) return found;
  const which = given.D.cols > 1 ? `, for column ${found.missed} of d` : '';
  throw infeasible(
    `no x has Cx = d${which}: C has rank ${found.C.rows}, and d does not follow the dependence among its rows`,
  );
}

/** C[:, perm] = QR. Its rounding is small beside each column of C, so it holds in any units. */
export class PivotedConstraints {
  private readonly back: Int32Array;

  private constructor(
    private readonly given: Constraints,
    private readonly Q: Reflectors,
    private readonly R: Matrix,
    private readonly perm: Int32Array,
  ) {
    this.back = inversePermutation(perm);
  }

  /** Each pivot is the longest column in `units`, among those that have more left than their own rounding. */
  static *of(given: Constraints, units: Float64Array): Task<PivotedConstraints> {
    const S = yield* copyOf(given.C);
    const [Q, perm] = [new Reflectors(S.rows, S.dtype), indexRange(S.cols)];
    const floors = (yield* columnNormsOf(S)).map((norm) => (norm * noiseOf(S)) / (2 * Math.sqrt(S.rows)));
    for (let k = 0; k < S.rows; k++) {
      const rest = block(S, k, k);
      const sizes = (yield* columnNormsOf(rest)).map((norm, j) =>
        norm > floors[perm[k + j]] ? norm * units[perm[k + j]] : 0,
      );
      yield scaleColumns(rest, sizes.map(Math.sign));
      const best = largestAt(sizes);
      yield swapColumns(columnsOf(S, k), Int32Array.of(best));
      [perm[k], perm[k + best]] = [perm[k + best], perm[k]];
      yield* householderStep(S, Q, 1);
    }
    return new PivotedConstraints(given, Q, yield* upperOf(S), perm);
  }

  /** Columns that span the rows of C·diag(units). The pivoting keeps them far from parallel. */
  *rowSpace(units: Float64Array): Task<Matrix> {
    const R = yield* copyOf(this.R, 'row');
    yield permuteColumns(R, this.back);
    yield scaleColumns(R, relativeTo(units));
    yield* balanceRows(R);
    return R.T;
  }

  /** Moves the pivots' entries of X until CX = D. X may be off by the ratio of the units, so it takes steps while they shrink. */
  *enforce(X: Matrix): Task {
    const { C, D } = this.given;
    const least = new Float64Array(D.cols).fill(Number.POSITIVE_INFINITY);
    for (let shrinks = true; shrinks; ) {
      const gap = yield* copyOf(D);
      yield multiply(-1, C, X, 1, gap);
      yield* this.Q.applyTranspose(gap);
      yield trsm(gap.T, columnsOf(this.R, 0, C.rows).T, false);
      yield permuteColumns(X.T, this.perm);
      yield axpby(1, gap, 1, rowsOf(X, 0, C.rows));
      yield permuteColumns(X.T, this.back);
      const steps = yield* columnNormsOf(gap);
      shrinks = steps.some((step, j) => step < least[j] / 8);
      least.set(steps.map((step, j) => Math.min(step, least[j])));
    }
  }
}
