// A penalty ‖Lx‖ as the plain one ‖y‖, which section 8.2 of Björck, "The calculation of linear least squares problems",
// calls the standard form.
//
// A pivoted QR gives LΠ = Q[T S]. With y = [T S]Πᵀx, every x is Π[T⁻¹y; 0] + Zw, where Z = Π[−T⁻¹S; I] spans the null
// space of L. No penalty falls on w, so it fits all that lies in the range of AZ, and y is left with the rest.
// The pivots are chosen in units where A's columns have the length 1, so that a long column is never added to a short one.
import { epsilon, indexRange, inversePermutation } from '../../core/arrays.js';
import { columnsOf, type Matrix, rowsOf } from '../../core/matrix.js';
import { householder } from '../../factor/reflectors.js';
import {
  copyOf,
  divideColumns,
  lapackSvd,
  product,
  projectOut,
  type Svd,
  singularValues,
  upperOf,
  widened,
  zeros,
} from '../../kernels/dense.js';
import { balanceColumns } from '../../kernels/inputs.js';
import {
  axpby,
  copy,
  fill,
  frobeniusNorm,
  geqp3,
  multiply,
  permuteColumns,
  scaleColumns,
  trsm,
} from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { compose, times, transposed, triangularInverse } from '../../sources/linear-map.js';
import { decompose } from '../direct/decompose.js';
import { reduce } from '../direct/reduced.js';
import { countAbove, leading, significantRange, significantSvd, truncatedSvd } from './significant.js';

/** min ‖diag(s)·v − c‖² + λ‖v‖² */
export interface StandardForm {
  s: Float64Array;
  c: Float64Array;
  /** The length of what no x can fit. */
  outside: number;
  /** How many directions are fitted whatever λ is. */
  unpenalised: number;
  /** The x for each column v. */
  solutions(coordinates: Matrix): Task<Matrix>;
}

/** `side` in the coordinates of U's columns, and the length of the rest. It is overwritten. */
function* split(U: Matrix, side: Matrix): Task<{ inside: Matrix; outside: number }> {
  const inside = yield* projectOut(U, side);
  return { inside, outside: U.cols < U.rows ? yield frobeniusNorm(side) : 0 };
}

/** For the penalty ‖x‖. `side` is overwritten. */
export function* plainForm(R: Matrix, side: Matrix, noise: number): Task<StandardForm> {
  const { U, s, V } = yield* significantSvd(R, noise);
  const { inside, outside } = yield* split(U, side);
  const solutions = (coordinates: Matrix) => product(V, coordinates);
  return { s: Float64Array.from(s), c: Float64Array.from(inside.data), outside, unpenalised: 0, solutions };
}

/** Independent rows that give every x the length that L does. */
function* independentRows(L: Matrix, noise: number): Task<Matrix> {
  const { R } = yield* reduce(L, zeros(L, L.rows, 0));
  const balanced = yield* copyOf(R);
  yield* balanceColumns(balanced);
  if (countAbove(yield* singularValues(balanced), noise) === R.rows) return R;
  return yield* product((yield* significantRange(R, noise)).T, R);
}

/** The SVD of AZ without the directions that A does not see either. `rows` are those of L. */
function* seenPart(A: Matrix, rows: Matrix, Z: Matrix, noise: number): Task<Svd> {
  const whole = yield* lapackSvd(yield* product(A, Z));
  const size = (yield* singularValues(Z))[0] ?? 0;
  const above = (share: number) => whole.s.filter((value) => value > share * size).length;
  const [least, most] = [above(Math.sqrt(noise)), above(noise)];
  if (least === most) return leading(whole, least);
  // The error in Z grows with the condition of L, so the rank of A and L together decides.
  const both = yield* widened(rows, rows.rows + A.rows, A.cols);
  yield* balanceColumns(both.T);
  yield copy(A, rowsOf(both, rows.rows));
  const rank = countAbove(yield* singularValues(both), noise) - rows.rows;
  return leading(whole, Math.min(most, Math.max(least, rank)));
}

/** M in an orthonormal basis of what U's columns do not span. */
function* beyond(U: Matrix, M: Matrix): Task<Matrix> {
  const rotated = yield* copyOf(M);
  yield* (yield* householder(yield* copyOf(U))).applyTranspose(rotated);
  return rowsOf(rotated, U.cols);
}

/** Takes from each column of X the combination of N's columns that leaves it shortest. */
function* shorten(X: Matrix, N: Matrix): Task {
  const { Q, inverse } = yield* decompose(() => copyOf(N), 'householder', { noise: epsilon('float64') });
  yield multiply(-1, N, yield* times(compose(inverse, transposed(Q)), X), 1, X);
}

/** For the penalty ‖Lx‖, with the least ‖x‖ where that leaves a choice. `side` and L are overwritten. */
export function* generalForm(
  R: Matrix,
  side: Matrix,
  L: Matrix,
  noise: { ofA: number; ofL: number },
): Task<StandardForm> {
  // With independent rows in both, what remains of A below has full row rank, and so holds no mere rounding.
  const range = yield* significantRange(R, noise.ofA);
  const [A, { inside: b, outside }] = [yield* product(range.T, R), yield* split(range, side)];
  const units = yield* balanceColumns(A);
  const F = yield* copyOf(yield* independentRows(L, noise.ofL));
  yield scaleColumns(F, units);
  const [r, n, perm] = [F.rows, F.cols, indexRange(F.cols)];
  if (r > 0) yield geqp3(F, perm, new Float64Array(r));
  yield permuteColumns(A, perm);
  const TS = yield* upperOf(F);
  const inverse = triangularInverse(columnsOf(TS, 0, r));

  const Z = zeros(A, n, n - r);
  yield axpby(-1, yield* times(inverse, columnsOf(TS, r)), 0, rowsOf(Z, 0, r));
  yield fill(rowsOf(Z, r), 0, 1);
  const seen = yield* seenPart(A, TS, Z, Math.max(noise.ofA, noise.ofL));
  const image = yield* copyOf(columnsOf(A, 0, r));
  yield trsm(image, columnsOf(TS, 0, r), true);
  const { U, s, V } = yield* truncatedSvd(yield* beyond(seen.U, image), epsilon('float64'));
  const { inside: c, outside: lost } = yield* split(U, yield* beyond(seen.U, b));

  function* inGivenOrder(X: Matrix): Task<Matrix> {
    yield permuteColumns(X.T, inversePermutation(perm));
    yield scaleColumns(X.T, units);
    return X;
  }
  const unseen = yield* inGivenOrder((yield* beyond(seen.V, Z.T)).T);

  function* solutions(coordinates: Matrix): Task<Matrix> {
    const X = yield* widened(yield* times(inverse, yield* product(V, coordinates)), n, coordinates.cols);
    const left = yield* product(A, X);
    const ones = zeros(A, 1, X.cols);
    yield fill(ones, 1, 1);
    yield multiply(1, b, ones, -1, left);
    const w = yield* product(seen.U.T, left);
    yield divideColumns(w.T, seen.s);
    yield multiply(1, Z, yield* product(seen.V, w), 1, X);
    yield* inGivenOrder(X);
    if (unseen.cols > 0) yield* shorten(X, unseen);
    return X;
  }
  return {
    s: Float64Array.from(s),
    c: Float64Array.from(c.data),
    outside: Math.hypot(outside, lost),
    unpenalised: seen.s.length,
    solutions,
  };
}
