// A = UTVᵀ, with T triangular and its diagonal close to the singular values.
// Martinsson, Quintana-Ortí and Heavner, "randUTV: A Blocked Randomized Algorithm for Computing a
// Rank-Revealing UTV Factorization", figure 4. Oversampling follows section 4 of Heavner, Chen, Gopal
// and Martinsson, "Efficient Algorithms for Computing Rank-Revealing Factorizations on a GPU".
import type { FloatArray } from '../../core/arrays.js';
import {
  block,
  columnsOf,
  type Matrix,
  type MatrixLike,
  rowsOf,
  setDiagonal,
  setUpperTriangle,
} from '../../core/matrix.js';
import { check, readOptions } from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import { copyOf, lapackSvd, upperOf, zeros } from '../../kernels/dense.js';
import { gaussian, multiply, multiplyInPlace } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import type { Task } from '../../kernels/task.js';
import { type Rng, rng } from '../../sketch/random.js';
import { normalise, orthonormalise } from '../orthonormalise.js';
import { householderStep, type Reflector, Reflectors } from '../reflectors.js';
import {
  type BlockedOptions,
  blockedChecks,
  type Factor,
  type Factors,
  type Truncated,
  Workspace,
} from '../workspace.js';

/** The options of `randUTV`. */
export interface RandUtvOptions<F extends Factors = 'explicit'> extends BlockedOptions<F> {
  /** Power steps per block. Default 1. */
  power?: number | undefined;
  /** Extra samples per block, which are recycled into the next. Default 0, or 8 from power 2 up. */
  oversample?: number | undefined;
}

/** What `randUTV` returns. */
export interface RandUtvResult<F extends Factors = 'explicit', Data extends FloatArray = FloatArray>
  extends Truncated {
  U: Factor<F, Data>;
  T: Matrix<Data>;
  V: Factor<F, Data>;
}

/**
 * As many vectors as the scratch Z has columns, whose first b nearly span the leading right singular vectors of X.
 *
 * Recycled vectors lie in the row space, so they join the fresh samples after a product with X. (The
 * paper's listing joins them before it, which fits only a square matrix.)
 */
function* sampleRowSpace(
  X: Matrix,
  Z: Matrix,
  b: number,
  power: number,
  recycled: Matrix,
  random: Rng,
): Task<Matrix> {
  const count = Z.cols;
  const kept = Math.min(recycled.cols, count - b);
  const fresh = columnsOf(Z, 0, count - kept);
  const Y = zeros(X, X.cols, count);
  yield gaussian(fresh, random());
  for (let step = 0; step < power; step++) {
    const across = columnsOf(Y, 0, fresh.cols);
    if (step > 0) yield* normalise(fresh);
    yield multiply(1, X.T, fresh, 0, across);
    yield* normalise(across);
    yield multiply(1, X, across, 0, fresh);
  }
  if (kept > 0) yield multiply(1, X, columnsOf(recycled, 0, kept), 0, columnsOf(Z, fresh.cols));
  if (count > b) yield* orthonormalise(Z);
  else if (power > 0) yield* normalise(Z);
  yield multiply(1, X.T, Z, 0, Y);
  // Without ordering the samples by an SVD, the extra ones would have no effect.
  if (count > b) yield multiplyInPlace(Y, (yield* lapackSvd(yield* orthonormalise(Y))).U);
  return Y;
}

/** Makes the block just reduced diagonal, and carries its rotations into T, U and V. */
function* diagonalise(T: Matrix, left: Reflector, right: Reflector): Task {
  const [j, b] = [left.at, left.V.cols];
  const { U, s, V } = yield* lapackSvd(yield* upperOf(block(T, j, j, b, b)));
  setUpperTriangle(block(T, j, j), zeros(T, b, b));
  setDiagonal(block(T, j, j), s);
  yield multiplyInPlace(block(T, j, j + b, b).T, U);
  yield multiplyInPlace(block(T, 0, j, j, b), V);
  [left.rotation, right.rotation] = [U, V];
}

/** Reduces the workspace, and returns V. */
export function* reduceToUtv(work: Workspace, options: RandUtvOptions<Factors>): Task<Reflectors> {
  // Whoever pays for two power steps wants accuracy, and a few more samples then halve the excess error.
  const { power = 1, oversample = power >= 2 ? 8 : 0 } = options;
  const T = work.A;
  const V = new Reflectors(T.cols, T.dtype);
  const random = rng(options.seed, 'randUTV samples');
  const scratch = zeros(
    T,
    T.rows,
    T.cols > work.blockSize ? Math.min(work.blockSize + oversample, T.rows, T.cols) : 0,
  );
  let recycled = zeros(T, T.cols, 0);

  while (yield* work.unfinished()) {
    const [j, b] = work.nextBlock;
    const X = work.trailing;
    let right: Reflector;
    if (X.cols === b) right = V.finish();
    else {
      const count = Math.min(b + oversample, X.rows, X.cols);
      const Y =
        X.rows === b
          ? yield* copyOf(X.T)
          : yield* sampleRowSpace(X, block(scratch, 0, 0, X.rows, count), b, power, recycled, random);
      right = yield* V.reduce(columnsOf(Y, 0, b));
      yield right.fromRight(columnsOf(T, j));
      yield right.fromLeft(columnsOf(Y, b));
      recycled = rowsOf(columnsOf(Y, b), b);
    }
    yield* diagonalise(T, yield* householderStep(T, work.Q, b), right);
  }
  return V;
}

const checks = { ...blockedChecks, power: check.power, oversample: check.oversample };

function* randUtvTask<F extends Factors>(
  source: MatrixLike,
  given?: RandUtvOptions<F>,
): Task<RandUtvResult<F>> {
  const options = readOptions('randUTV', given, checks);
  const work = yield* Workspace.openTwoSided(source, options);
  const right = yield* reduceToUtv(work, options);
  const { Q: U, R: T, rank, error } = yield* work.close();
  return { U, T, V: yield* work.factor(right, right.size, 'form right'), rank, error } as RandUtvResult<F>;
}

/** A = UTVᵀ, with T upper triangular and nearly as good as the SVD for truncation. */
export function randUTV<F extends Factors = 'explicit', In extends MatrixLike = MatrixLike>(
  A: In,
  options?: RandUtvOptions<F>,
): RandUtvResult<F, Precision<In>> {
  return runSync(randUtvTask(A, options), options);
}

/** `randUTV`, leaving the event loop free. */
export function randUTVAsync<F extends Factors = 'explicit', In extends MatrixLike = MatrixLike>(
  A: In,
  options?: RandUtvOptions<F>,
): Promise<RandUtvResult<F, Precision<In>>> {
  return runAsync(randUtvTask(A, options), options);
}
