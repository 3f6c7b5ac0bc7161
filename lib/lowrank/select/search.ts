// What interpolative and cur share: their options, the scaled input, and the search for a rank that meets `tol`.
import { newArray } from '../../core/arrays.js';
import { oneOf } from '../../core/checks.js';
import { badOption } from '../../core/errors.js';
import { asColumn, Matrix } from '../../core/matrix.js';
import {
  type Checks,
  check,
  rankLimit,
  type SeededTruncation,
  seededTruncationChecks,
} from '../../core/options.js';
import { trustedSparse } from '../../core/sparse.js';
import { copyOf } from '../../kernels/dense.js';
import { accept, canonical, finiteNorm, type Stored, safeScale } from '../../kernels/inputs.js';
import { axpby } from '../../kernels/native.js';
import { progress, type Task } from '../../kernels/task.js';
import { total } from './columns.js';
import {
  type SelectionMethod,
  type Selector,
  selectionMethods,
  selectorFor,
  takesBlocks,
} from './selectors.js';
import { type Skeleton, trust } from './skeleton.js';

export interface SelectionOptions extends SeededTruncation {
  /** How the columns are chosen. Default 'qr', or for a large `interpolative` at a given rank a faster route. */
  method?: SelectionMethod | undefined;
  /** Columns per step of 'qr', 'lupp' and 'rbrp'. */
  blockSize?: number | undefined;
}

export interface Selection<Method = SelectionMethod> {
  /** How many were chosen. */
  rank: number;
  /** ‖A − Â‖_F / ‖A‖_F */
  error: number;
  /** False if `tol` was not met, because of a cap on `rank` or of rounding. */
  converged: boolean;
  method: Method;
}

export const selectionChecks: Checks<SelectionOptions> = {
  ...seededTruncationChecks,
  method: oneOf(...selectionMethods),
  blockSize: check.blockSize,
};

/** An approximation from the first k columns of a skeleton. */
export interface Fit {
  /** Its error in exact arithmetic. */
  ideal: number;
  /** The most that rounding is expected to move it by. */
  rounding: number;
  /** The squared column norms of its residual, as it stands. */
  measure(): Task<Float64Array>;
}

type Fitter<F> = (skeleton: Skeleton, k: number, selector: Selector) => Task<F>;

interface Attempt<F> {
  fit: F;
  rank: number;
  error: number;
  /** The most that the error would be without rounding. Both are relative. */
  ceiling: number;
}

function* scaledCopy(A: Stored, scale: number): Task<Stored> {
  if (A instanceof Matrix) return yield* copyOf(A, A.order, scale);
  const data = newArray(A.dtype, A.nnz);
  yield axpby(scale, asColumn(A.data), 0, asColumn(data));
  return trustedSparse({ ...A, data });
}

export class RankSearch {
  private constructor(
    /** As it was given. */
    readonly input: Stored,
    /** The input times `scale`, which is 1 unless squares of its entries would be out of range. */
    readonly A: Stored,
    readonly scale: number,
    /** ‖A‖_F */
    readonly norm: number,
    readonly options: SelectionOptions,
  ) {}

  static *open(caller: string, source: unknown, options: SelectionOptions): Task<RankSearch> {
    const { rank, tol, method, blockSize } = options;
    if (rank === undefined && tol === undefined) throw badOption(`${caller} needs the option rank or tol`);
    if (method && blockSize !== undefined && !takesBlocks(method))
      throw badOption(`the method '${method}' takes no blockSize`);
    const given = yield* accept(source, 'A');
    rankLimit(given, rank);
    const norm = yield* finiteNorm(given, 'A');
    const [input, scale] = [yield* canonical(given), safeScale(norm, given.dtype)];
    return new RankSearch(
      input,
      scale === 1 ? input : yield* scaledCopy(input, scale),
      scale,
      scale * norm,
      options,
    );
  }

  get T(): RankSearch {
    return new RankSearch(this.input.T, this.A.T, this.scale, this.norm, this.options);
  }

  /** The fit at the rank asked for, or at the least rank found that meets `tol`. */
  *solve<F extends Fit>(fitter: Fitter<F>): Task<{ fit: F } & Selection> {
    const { tol, method = 'qr' } = this.options;
    const limit = rankLimit(this.A, this.options.rank);
    const selector = yield* selectorFor(method, this.A, this.options);
    const attempt = (rank: number) => this.attempt(selector, fitter, rank);
    const { fit, rank, error } =
      tol === undefined
        ? { ...(yield* attempt(limit)), rank: limit }
        : yield* this.bisect(
            attempt,
            tol === 1 ? 0 : yield* selector.leastRank(tol * this.norm, limit),
            limit,
            tol,
          );
    yield progress('select', rank, rank);
    return { fit, rank, error, converged: error <= (tol ?? error), method };
  }

  /** The error is measured only where rounding leaves it in doubt, or leaves in doubt whether it meets `tol`. */
  private *attempt<F extends Fit>(selector: Selector, fitter: Fitter<F>, wanted: number): Task<Attempt<F>> {
    const skeleton = yield* selector.columns(wanted);
    const rank = Math.min(wanted, skeleton.size);
    const fit = yield* fitter(skeleton, rank, selector);
    if (rank === 0) return { fit, rank, error: Math.sign(this.norm), ceiling: 1 };
    const doubt = skeleton.uncertainty / fit.ideal + fit.rounding;
    const target = (this.options.tol ?? 0) * this.norm;
    const known = fit.ideal > trust * doubt;
    let error = fit.ideal;
    // To settle a near miss by measuring a sparse matrix would cost far more than taking another column.
    const nearMiss = Math.abs(fit.ideal - target) <= doubt;
    if (!known || (nearMiss && this.A instanceof Matrix)) error = Math.sqrt(total(yield* fit.measure()));
    else if (nearMiss) error = Math.min(this.norm, error + doubt);
    const ceiling = Math.sqrt(fit.ideal ** 2 + skeleton.uncertainty);
    return { fit, rank, error: error / this.norm, ceiling: ceiling / this.norm };
  }

  /** Goes up from `first` in steps that double, and then bisects. */
  private *bisect<F extends Fit>(
    attempt: (rank: number) => Task<Attempt<F>>,
    first: number,
    limit: number,
    tol: number,
  ): Task<Attempt<F>> {
    let [low, high, best] = [first - 1, first, yield* attempt(first)];
    for (let last = best, step = Math.max(1, first >> 3); best.error > tol; step *= 2) {
      // More columns do not help once the error is mostly rounding.
      const drowned = last.ceiling < Math.min(tol / 2, last.error / 8);
      if (high === limit || last.rank < high || drowned) return best;
      [low, high] = [high, Math.min(limit, high + step)];
      last = yield* attempt(high);
      if (last.error <= best.error) best = last;
    }
    for (high = best.rank; high - low > 1; ) {
      const middle = (low + high) >>> 1;
      const found = yield* attempt(middle);
      if (found.error <= tol) [high, best] = [found.rank, found];
      else low = middle;
    }
    return best;
  }
}
