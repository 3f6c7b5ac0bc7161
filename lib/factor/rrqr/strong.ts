// Gu and Eisenstat's strong RRQR: exchanges until no pair of columns would raise |det R₁₁| by more than f.
// The criterion is equation 27 of Grigori, "Introduction to communication avoiding algorithms for direct
// methods of factorization in Linear Algebra".
import { indexRange } from '../../core/arrays.js';
import { block, columnsOf, type Matrix, rowsOf } from '../../core/matrix.js';
import { columnNormsOf, copyOf } from '../../kernels/dense.js';
import {
  bestExchange,
  copy,
  frobeniusNorm,
  multiply,
  permuteColumns,
  trsm,
  trtri,
} from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { chandrasekaranIpsen } from './exchanges.js';
import { shift, type Triangle } from './triangle.js';

const f = 2;

/** R⁻¹B, row-major. */
export function* solved(R: Matrix, B: Matrix): Task<Matrix> {
  const X = yield* copyOf(B, 'row');
  yield trsm(X.T, R.T, false);
  return X;
}

/** What the gain of every exchange depends on: W = R₁₁⁻¹R₁₂, and the row norms ω of R₁₁⁻¹. */
class Gains {
  /** Whether no update has touched them. Updates can cancel. */
  isFresh = true;

  private constructor(
    private readonly T: Triangle,
    private readonly W: Matrix,
    private readonly omega: Float64Array,
  ) {}

  static *of(T: Triangle, k: number): Task<Gains> {
    const inverse = yield* copyOf(T.leading(k));
    const isSingular = (yield trtri(inverse)) !== 0;
    const omega = yield* columnNormsOf(inverse.T);
    if (isSingular) omega.fill(Number.POSITIVE_INFINITY);
    return new Gains(T, yield* solved(T.leading(k), T.beside(k)), omega);
  }

  /** The largest gain, and the columns of R₁₁ and R₂₂ that give it. */
  *best(): Task<[gain: number, i: number, j: number]> {
    const at = new Int32Array(2);
    const gammas = yield* columnNormsOf(this.T.trailing(this.W.rows));
    return [yield bestExchange(this.W, this.omega, gammas, at), at[0], at[1]];
  }

  /** Adds the share of R₁₁'s last column to W and ω, or with sign −1 takes it out. Returns its coefficients. */
  private *account(sign: 1 | -1): Task<Matrix> {
    const { T, W, omega } = this;
    const last = W.rows - 1;
    const pivot = T.R.get(last, last);
    const u = yield* solved(T.leading(last), columnsOf(T.beside(last), 0, 1));
    const w = yield* copyOf(block(T.R, last, last + 1, 1), 'row', 1 / pivot);
    yield multiply(-sign, u, w, 1, rowsOf(W, 0, last));
    yield copy(w, rowsOf(W, last));
    for (let i = 0; i < last; i++)
      omega[i] = Math.sqrt(Math.max(0, omega[i] ** 2 + sign * (u.data[i] / pivot) ** 2));
    omega[last] = 1 / Math.abs(pivot);
    return u;
  }

  /** Exchanges the two columns in O(n²). Returns false, with the gains spoilt, if R does not bear them out. */
  *exchange(i: number, j: number): Task<boolean> {
    const { T, W } = this;
    const [k, last] = [W.rows, W.rows - 1];
    this.isFresh = false;
    yield* T.move(i, last);
    const length = yield frobeniusNorm(block(T.R, last, k + j, T.R.rows - last, 1));
    if (!(length > Math.sqrt(f) * Math.abs(T.R.get(last, last)))) return false;
    shift(this.omega, i, last);
    yield permuteColumns(W.T, shift(indexRange(k), i, last));
    const u = yield* this.account(-1);

    yield* T.move(k + j, last);
    yield permuteColumns(columnsOf(W, 0, j + 1), shift(indexRange(j + 1), j, 0));
    yield copy(u, block(W, 0, 0, last, 1));
    yield* this.account(1);
    return true;
  }
}

/** For 0 < k < n. It ends only on gains that have been computed afresh. */
export function* guEisenstat(T: Triangle, k: number): Task {
  let gains = yield* Gains.of(T, k);
  if (!Number.isFinite((yield* gains.best())[0])) {
    // R₁₁⁻¹ overflows, and these exchanges do without it.
    yield* chandrasekaranIpsen(T, k);
    gains = yield* Gains.of(T, k);
  }
  yield* T.settle(k, function* () {
    const [gain, i, j] = yield* gains.best();
    if (gain > f && Number.isFinite(gain) && (yield* gains.exchange(i, j))) return true;
    if (gains.isFresh) return false;
    gains = yield* Gains.of(T, k);
    return true;
  });
}
