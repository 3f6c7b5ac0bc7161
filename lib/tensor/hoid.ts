// The higher-order interpolative decomposition, whose factors are fibres of X: algorithm 12 of Pearce and Martinsson's survey.
import { epsilon } from '../core/arrays.js';
import { asColumn, type Matrix } from '../core/matrix.js';
import { copyOf, lapackSvd, type Svd, scaleColumnsBy } from '../kernels/dense.js';
import { axpby, frobeniusNorm, scaleColumns } from '../kernels/native.js';
import { progress, type Task } from '../kernels/task.js';
import { interpolativeTask } from '../lowrank/select/interpolative.js';
import { loadWhole } from '../sources/source.js';
import { coreFor, type ErrorBudget } from './hosvd.js';
import type { Tucker } from './models.js';
import { chosenFibres, fibresOf, timesModes } from './modes.js';
import type { Tensor } from './tensor.js';

/**
 * G × C⁺ in every mode, where G = X × Uᵀ for the SVDs of the factors C. Its rounding is multiplied by all their condition
 * numbers, so where those are large, leaving out the weakest directions does better. Each cutoff is tried.
 */
function* stableCore(G: Tensor, svds: Svd[]): Task<Tensor> {
  const eps = epsilon(svds[0].U.dtype);
  let best = { core: G, error: Number.POSITIVE_INFINITY };
  for (let cutoff = 16 * eps; cutoff < 1; cutoff *= 16) {
    const [inverses, forward]: Matrix[][] = [[], []];
    for (const { s, V } of svds) {
      const [M, inverse] = [yield* copyOf(V), yield* copyOf(V)];
      yield scaleColumns(M, Float64Array.from(s));
      yield scaleColumnsBy(inverse, s, (value) => (value > cutoff * s[0] ? 1 / value : 0));
      forward.push(M.T);
      inverses.push(inverse);
    }
    const core = yield* timesModes(G, inverses);
    const difference = asColumn((yield* timesModes(core, forward)).data);
    yield axpby(-1, asColumn(G.data), 1, difference);
    const error = yield frobeniusNorm(difference);
    if (error < best.error) best = { core, error };
  }
  return best.core;
}

export function* hoid(
  X: Tensor,
  norm: number,
  budget: ErrorBudget,
  seed: number | undefined,
): Task<Tucker & { indices: Int32Array[] }> {
  const [factors, svds, indices]: [Matrix[], Svd[], Int32Array[]] = [[], [], []];
  for (const mode of X.shape.keys()) {
    const fibres = fibresOf(X, mode);
    const { rank, allowed } = budget.need(mode);
    const tol = allowed === undefined ? undefined : Math.min(1, allowed / norm || 0);
    const unfolding = (fibres.inPlace ?? (yield* loadWhole(fibres))).T;
    const found = yield* interpolativeTask(unfolding, { rank: Math.min(rank, fibres.rows), tol, seed });
    budget.spend(found.error * norm);
    // A mode with too few fibres repeats the first.
    indices.push(
      new Int32Array(tol === undefined ? rank : Math.max(1, found.rank)).map(
        (_, i) => found.indices[i] ?? found.indices[0] ?? 0,
      ),
    );
    factors.push((yield* chosenFibres(X, mode, indices[mode])).T);
    svds.push(yield* lapackSvd(factors[mode]));
    yield progress('modes', mode + 1, X.shape.length);
  }
  return {
    core: yield* stableCore(
      yield* coreFor(
        X,
        svds.map(({ U }) => U),
      ),
      svds,
    ),
    factors,
    indices,
  };
}
