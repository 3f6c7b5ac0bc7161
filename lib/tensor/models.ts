// Tucker and CP models as X₍₀₎ᵀ ≈ Z·Uᵀ, with Z read a block of rows at a time, so that neither is formed to be measured.
import { type Matrix, rowsOf } from '../core/matrix.js';
import { copyOf } from '../kernels/dense.js';
import { frobeniusNorm, multiply, scaleColumns } from '../kernels/native.js';
import { done, type Task } from '../kernels/task.js';
import { cachedRows, forEachRowBlock } from '../sources/source.js';
import { rowBlocks } from './khatri-rao.js';
import { fibresOf, slabsOf, timesModes } from './modes.js';
import type { Tensor } from './tensor.js';

export interface Tucker {
  core: Tensor;
  factors: Matrix[];
}

export interface Cp {
  weights: Float64Array;
  /** Row-major. */
  factors: Matrix[];
}

export interface Unfolded {
  U: Matrix;
  rows(first: number, count: number): Task<Matrix>;
}

export function* unfold(model: Tucker | Cp, height: number): Task<Unfolded> {
  const { factors } = model;
  if ('weights' in model) {
    const U = yield* copyOf(factors[0]);
    yield scaleColumns(U, model.weights);
    return { U, rows: rowBlocks(factors, 0, height) };
  }
  const Z = slabsOf(yield* timesModes(model.core, [undefined, ...factors.slice(1)]), 0).T;
  return { U: factors[0], rows: (first, count) => done(rowsOf(Z, first, first + count)) };
}

/** ‖X − X̂‖_F, entry by entry. A difference of squared norms would have only half the digits. */
export function* distance(X: Tensor, model: Tucker | Cp): Task<number> {
  const fibres = fibresOf(X, 0);
  const height = cachedRows(fibres, 256);
  const { U, rows } = yield* unfold(model, height);
  let total = 0;
  yield* forEachRowBlock(fibres, height, function* (B, first) {
    yield multiply(-1, yield* rows(first, B.rows), U.T, 1, B);
    total = Math.hypot(total, yield frobeniusNorm(B));
  });
  return total;
}
