// The higher-order SVD and its sequentially truncated forms: algorithms 6 and 9 of Pearce and Martinsson,
// "Randomized Algorithms for Low-Rank Matrix and Tensor Decompositions".
import type { Matrix } from '../core/matrix.js';
import { progress, type Task } from '../kernels/task.js';
import type { Tucker } from './models.js';
import { timesModes } from './modes.js';
import { leading, type Need, type Truncation } from './subspace.js';
import type { Tensor } from './tensor.js';

/** The squared errors of the modes add up to a bound on the whole. Each gets an equal share of what is left. */
export class ErrorBudget {
  private spent = 0;
  private modesLeft: number;

  constructor(
    readonly ranks: number[],
    /** The error that is allowed in all, if there is a tolerance. */
    private readonly total: number | undefined,
  ) {
    this.modesLeft = ranks.length;
  }

  need(mode: number): Need {
    const { total, spent, modesLeft } = this;
    return {
      rank: this.ranks[mode],
      allowed: total && Math.sqrt(Math.max(0, total ** 2 - spent ** 2) / modesLeft),
    };
  }

  spend(dropped: number): void {
    this.spent = Math.hypot(this.spent, dropped);
    this.modesLeft--;
  }
}

export function coreFor(X: Tensor, factors: Matrix[]): Task<Tensor> {
  return timesModes(
    X,
    factors.map((U) => U.T),
  );
}

export function* hosvd(X: Tensor, budget: ErrorBudget): Task<Tucker> {
  const factors: Matrix[] = [];
  for (const mode of X.shape.keys()) {
    const { U, dropped } = yield* leading(X, mode, budget.need(mode));
    budget.spend(dropped);
    factors.push(U);
    yield progress('modes', factors.length, X.shape.length);
  }
  return { core: yield* coreFor(X, factors), factors };
}

/** Each mode works on the core that the last one left. Those that shrink it most go first. */
export function* sequentially(X: Tensor, budget: ErrorBudget, truncate: Truncation): Task<Tucker> {
  const { shape } = X;
  const share = (mode: number) => budget.ranks[mode] / shape[mode];
  const modes = [...shape.keys()].sort((a, b) => share(a) - share(b) || shape[b] - shape[a]);
  const model: Tucker = { core: X, factors: [] };
  for (const [done, mode] of modes.entries()) {
    const { U, core, dropped } = yield* truncate(model.core, mode, budget.need(mode));
    budget.spend(dropped);
    [model.factors[mode], model.core] = [U, core];
    yield progress('modes', done + 1, shape.length);
  }
  return model;
}
