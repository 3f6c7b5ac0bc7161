// Alternating least squares for CP: algorithm 5 of Pearce and Martinsson's survey.
import { epsilon } from '../core/arrays.js';
import { type Matrix, rowsOf } from '../core/matrix.js';
import {
  columnNormsOf,
  copyOf,
  divideColumns,
  eigenpairsOf,
  gramOf,
  product,
  scaleColumnsBy,
  zeros,
} from '../kernels/dense.js';
import { axpby, multiply } from '../kernels/native.js';
import { progress, type Task } from '../kernels/task.js';
import { tuning } from '../kernels/tuning.js';
import { cachedRows, forEachRowBlock } from '../sources/source.js';
import type { Iterated, Limits } from './hooi.js';
import { rowBlocks } from './khatri-rao.js';
import { type Cp, distance } from './models.js';
import { fibresOf } from './modes.js';
import type { Tensor } from './tensor.js';

/** X₍ⱼ₎·Z for the Khatri–Rao product Z of the other factors, a block of its rows at a time. */
function* timesKhatriRao(X: Tensor, factors: Matrix[], mode: number): Task<Matrix> {
  const [fibres, rank] = [fibresOf(X, mode), factors[0].cols];
  const height = fibres.inPlace
    ? Math.min(fibres.rows, 2 * tuning.gramBlockRows)
    : cachedRows(fibres, tuning.leastBlockRows);
  const [M, rows] = [zeros(fibres, fibres.cols, rank, 'row'), rowBlocks(factors, mode, height)];
  function* add(B: Matrix, first: number): Task {
    yield multiply(1, B.T, yield* rows(first, B.rows), 1, M);
  }
  if (!fibres.inPlace) yield* forEachRowBlock(fibres, height, add);
  else
    for (let first = 0; first < fibres.rows; first += height)
      yield* add(rowsOf(fibres.inPlace, first, Math.min(fibres.rows, first + height)), first);
  return M;
}

/** Sets a factor to M·G⁺ with unit columns, and the weights to their lengths, where G = ZᵀZ and M = X₍ⱼ₎Z. G is lost. */
export function* fitFactor(model: Cp, mode: number, M: Matrix, G: Matrix): Task {
  const { values, V } = yield* eigenpairsOf(G);
  const MV = yield* product(M, V);
  const cutoff = G.rows * epsilon(G.dtype) * values[0];
  yield scaleColumnsBy(MV, values, (value) => (value > cutoff ? 1 / value : 0));
  const U = yield* product(MV, V.T, 'row');
  const lengths = yield* columnNormsOf(U);
  model.weights = lengths.map((length) => (length > 2 ** -100 ? length : 0));
  yield divideColumns(U, model.weights);
  // A term of weight 0 keeps its old direction, from which it can come back.
  const old = yield* copyOf(model.factors[mode], 'row');
  yield scaleColumnsBy(old, model.weights, (length) => Number(length === 0));
  yield axpby(1, old, 1, U);
  model.factors[mode] = U;
}

/** ZᵀZ is the entrywise product of the factors' own Gram matrices. */
function* hadamard(grams: Matrix[]): Task<Matrix> {
  const G = yield* copyOf(grams[0]);
  for (const { data } of grams.slice(1)) for (let i = 0; i < data.length; i++) G.data[i] *= data[i];
  return G;
}

export function* als(
  X: Tensor,
  norm: number,
  model: Cp,
  { accuracy, maxIterations }: Limits,
): Task<Iterated> {
  const { factors } = model;
  const eps = epsilon(factors[0].dtype);
  const grams: Matrix[] = [];
  for (const U of factors) grams.push(yield* gramOf(U));

  let before = Number.POSITIVE_INFINITY;
  for (let iterations = 1; iterations <= maxIterations; iterations++) {
    for (const mode of factors.keys()) {
      yield* fitFactor(
        model,
        mode,
        yield* timesKhatriRao(X, factors, mode),
        yield* hadamard(grams.toSpliced(mode, 1)),
      );
      grams[mode] = yield* gramOf(factors[mode]);
    }
    // X̂ is now a projection of X. Where the difference of their squares has too few digits, it takes one more pass.
    const { weights } = model;
    const terms = Float64Array.from(
      (yield* hadamard(grams)).data,
      (value, at) => value * weights[at % weights.length] * weights[Math.floor(at / weights.length)],
    );
    const squared = terms.reduce((rest, term) => rest - term, norm ** 2);
    const rounding = 16 * eps * terms.reduce((sum, term) => sum + Math.abs(term), 0);
    const error = squared * accuracy > rounding ? Math.sqrt(squared) : yield* distance(X, model);
    yield progress('sweep', iterations, maxIterations);
    if (before - error <= accuracy * error || error <= 4 * eps * norm) return { iterations, converged: true };
    before = error;
  }
  return { iterations: maxIterations, converged: false };
}
