// The core of a CUR decomposition, U = C⁺AR⁺, from the QR factorizations of C and Rᵀ.
import { epsilon } from '../../core/arrays.js';
import { columnsOf, type Matrix } from '../../core/matrix.js';
import { columnNormsOf, copyOf, lapackSvd, product } from '../../kernels/dense.js';
import { estimateCondition, frobeniusNorm, scaleColumns, trsm } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';

/** A copy of T with unit columns, and the factors that made them so. */
function* equilibrated(T: Matrix): Task<[Matrix, Float64Array]> {
  const [unit, lengths] = [yield* copyOf(T), yield* columnNormsOf(T)];
  const factors = lengths.map((length) => (length > 0 ? 1 / length : 0));
  yield scaleColumns(unit, factors);
  return [unit, factors];
}

/**
 * S⁺M(Tᵀ)⁺. In the singular vectors of S and T, entry (i, j) of M is divided by sᵢtⱼ. Where that is near ε,
 * rounding the quotient would add more to CUR than the entry is worth, so it is damped.
 */
function* dampedCore(S: Matrix, M: Matrix, T: Matrix): Task<Matrix> {
  const [left, right] = [yield* lapackSvd(S), yield* lapackSvd(T)];
  const F = yield* product(yield* product(left.U.T, M), right.U);
  const damping = (2 * epsilon(M.dtype)) ** 2;
  for (const [j, t] of right.s.entries()) {
    const factors = Float64Array.from(left.s, (s) => (s * t) / ((s * t) ** 2 + damping));
    yield scaleColumns(columnsOf(F, j, j + 1).T, factors);
  }
  return yield* product(yield* product(left.V, F), right.V.T);
}

/**
 * U from C = Q₁S, Rᵀ = Q₂T and M = Q₁ᵀAQ₂. `rounding` is what storing U may add to the error of CUR, or
 * infinite if U had to be damped.
 */
export function* stableCore(S: Matrix, M: Matrix, T: Matrix): Task<{ U: Matrix; rounding: number }> {
  const [[left, rowFactors], [right, columnFactors]] = [yield* equilibrated(S), yield* equilibrated(T)];
  const eps = epsilon(M.dtype);
  const safe =
    16 * eps * (yield estimateCondition(left, false)) * (yield estimateCondition(right, false)) < 1;
  const U = safe ? yield* copyOf(M) : yield* dampedCore(left, M, right);
  if (safe) {
    yield trsm(U.T, left.T, false);
    yield trsm(U, right.T, false);
  }
  const rounding = safe ? 16 * eps * (yield frobeniusNorm(U)) : Number.POSITIVE_INFINITY;
  yield scaleColumns(U.T, rowFactors);
  yield scaleColumns(U, columnFactors);
  return { U, rounding };
}
