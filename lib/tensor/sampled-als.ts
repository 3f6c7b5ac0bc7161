// CP-ARLS-LEV: each least-squares problem on a sample of fibres, drawn by the product of the factors' leverage scores.
// Algorithm 8 of Pearce and Martinsson's survey, with the weights that keep the sample unbiased.
import { epsilon } from '../core/arrays.js';
import type { Matrix } from '../core/matrix.js';
import { firstAbove } from '../core/vectors.js';
import { orthonormalise } from '../factor/orthonormalise.js';
import { columnNormsOf, copyOf, gramOf, product, zeros } from '../kernels/dense.js';
import { randomWords, scaleColumns } from '../kernels/native.js';
import { inSlices, progress, type Task } from '../kernels/task.js';
import type { Rng } from '../sketch/random.js';
import { fitFactor } from './als.js';
import type { Iterated, Limits } from './hooi.js';
import { loadRows } from './khatri-rao.js';
import { type Cp, distance } from './models.js';
import { chosenFibres } from './modes.js';
import type { Tensor } from './tensor.js';

/** The error is measured, by a pass over X, after this many sweeps. So many measurements without a gain end the run. */
const [sweepsPerCheck, patience] = [5, 3];

/** Running sums of the rows' leverage scores, from 0 to 1. */
function* leverageSums(U: Matrix): Task<Float64Array> {
  const sums = new Float64Array(U.rows + 1);
  if (U.rows <= U.cols) return sums.map((_, i) => i / U.rows);
  const Q = yield* copyOf(U);
  yield* orthonormalise(Q);
  const lengths = yield* columnNormsOf(Q.T);
  for (let i = 0; i < U.rows; i++) sums[i + 1] = sums[i] + lengths[i] ** 2;
  return sums.map((sum) => sum / sums[U.rows]);
}

/** Fibres, each from one index of every other mode, and the weights 1/√(count·probability). */
function* draw(
  others: Float64Array[],
  count: number,
  random: Rng,
): Task<{ fibres: Int32Array; weights: Float64Array }> {
  const fibres = new Int32Array(count);
  const weights = new Float64Array(count).fill(count ** -0.5);
  const words = new Int32Array(count);
  for (const sums of others) {
    yield randomWords(words, random());
    yield* inSlices(count, (start, end) => {
      for (let s = start; s < end; s++) {
        const i = firstAbove(sums, (words[s] >>> 0) / 2 ** 32) - 1;
        fibres[s] = fibres[s] * (sums.length - 1) + i;
        weights[s] /= Math.sqrt(sums[i + 1] - sums[i]);
      }
    });
  }
  return { fibres, weights };
}

/** Leaves the best model that it measured. */
export function* sampledAls(
  X: Tensor,
  norm: number,
  model: Cp,
  samples: number,
  { accuracy, maxIterations }: Limits,
  random: Rng,
): Task<Iterated> {
  const { factors } = model;
  const scores: Float64Array[] = [];
  for (const U of factors) scores.push(yield* leverageSums(U));
  const Z = zeros(factors[0], samples, factors[0].cols, 'row');

  let [best, least, stalled, iterations] = [model, Number.POSITIVE_INFINITY, 0, 0];
  while (iterations < maxIterations && stalled < patience) {
    for (const mode of factors.keys()) {
      const { fibres, weights } = yield* draw(scores.toSpliced(mode, 1), samples, random);
      yield* loadRows(factors, mode, fibres, Z);
      yield scaleColumns(Z.T, weights);
      const G = yield* gramOf(Z);
      yield scaleColumns(Z.T, weights);
      yield* fitFactor(model, mode, yield* product((yield* chosenFibres(X, mode, fibres)).T, Z), G);
      scores[mode] = yield* leverageSums(factors[mode]);
    }
    yield progress('sweep', ++iterations, maxIterations);
    if (iterations % sweepsPerCheck > 0 && iterations < maxIterations) continue;
    const error = yield* distance(X, model);
    stalled =
      error <= 16 * epsilon(Z.dtype) * norm ? patience : least - error <= accuracy * error ? stalled + 1 : 0;
    if (error < least) [best, least] = [{ weights: model.weights, factors: [...factors] }, error];
  }
  Object.assign(model, best);
  return { iterations, converged: stalled === patience };
}
