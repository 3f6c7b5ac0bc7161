// What the factorizations share: the working copy, the early stop, and the handing out of results.
import { checkEntries, type FloatArray } from '../core/arrays.js';
import { oneOf } from '../core/checks.js';
import type { Shape } from '../core/description.js';
import { block, columnsOf, Matrix, type MatrixLike, rowsOf } from '../core/matrix.js';
import {
  type Checks,
  check,
  type Order,
  rankLimit,
  type SeededOptions,
  seededChecks,
  type TruncationOptions,
  truncationChecks,
} from '../core/options.js';
import { dropTail } from '../core/vectors.js';
import { columnNormsOf, copyOf, packed, upperOf, zeros } from '../kernels/dense.js';
import { accept, type Stored, safeScale } from '../kernels/inputs.js';
import { axpby, copyUpper, frobeniusNorm } from '../kernels/native.js';
import { progress, type Task } from '../kernels/task.js';
import { panelWidth, scratchLimit } from '../plan/qr.js';
import { type ImplicitFactor, implicitFactor } from '../sources/implicit.js';
import { hookOf, type Input } from '../sources/input.js';
import { DataSource, type Source } from '../sources/source.js';
import { sourceOf } from '../sources/stored.js';
import { blocksOf } from './merged-reflector.js';
import { Panels, type Reflectors } from './reflectors.js';

export type Factors = 'explicit' | 'implicit' | 'none';

/** An orthogonal factor, in the form that `factors` asked for. */
export type Factor<F extends Factors, Data extends FloatArray = FloatArray> = F extends 'explicit'
  ? Matrix<Data>
  : F extends 'implicit'
    ? ImplicitFactor<Data>
    : undefined;

export interface FactorOptions<F extends Factors = 'explicit'> extends SeededOptions {
  /** Orthogonal factors as matrices (the default), as operators, or not at all. */
  factors?: F | undefined;
  /** Work in the memory of A, which is left undefined. Results may share it. */
  overwrite?: boolean | undefined;
}

/** The options of a factorization that can stop early. */
export interface BlockedOptions<F extends Factors = 'explicit'> extends FactorOptions<F>, TruncationOptions {
  /** Columns per step. */
  blockSize?: number | undefined;
}

export interface Truncated {
  /** The number of columns kept. */
  rank: number;
  /** ‖A − Â‖_F / ‖A‖_F, beyond rounding: 0 unless the factorization stopped early. */
  error: number;
}

export const factorChecks: Checks<FactorOptions<Factors>> = {
  ...seededChecks,
  overwrite: check.overwrite,
  factors: oneOf('explicit', 'implicit', 'none'),
};
export const blockedChecks: Checks<BlockedOptions<Factors>> = {
  ...factorChecks,
  ...truncationChecks,
  blockSize: check.blockSize,
};

/** A Source that cannot give a workspace for every shape and option. */
export interface LimitsWorkspace {
  vetWorkspace(options: FactorOptions<Factors>): void;
}

export class Workspace extends Panels {
  readonly order: Order;
  readonly factors: Factors;
  /** Whether the left factor is to be square. */
  readonly full: boolean;

  /** A is the rows of `source` that this process holds, times `scale`. `norm` is that of all rows, likewise. */
  private constructor(
    readonly source: Source,
    A: Matrix,
    readonly scale: number,
    readonly norm: number,
    private readonly options: BlockedOptions<Factors> & { full?: boolean },
  ) {
    // Measured, the norm could exceed itself by rounding.
    const limit = options.tol === 1 ? 0 : rankLimit(A, options.rank);
    const width = Math.max(1, Math.min(options.blockSize ?? panelWidth(A, options.overwrite), limit));
    super(A, width, limit, true, scratchLimit(source, options));
    this.order = options.order ?? A.order;
    this.factors = options.factors ?? 'explicit';
    this.full = options.full ?? false;
  }

  /** Nothing is written until the input has passed every check, including the caller's `vet`. */
  static *open(input: Input, options: BlockedOptions<Factors>, vet?: (A: Shape) => void): Task<Workspace> {
    const source = input instanceof DataSource ? input : sourceOf(yield* accept(input, 'A'));
    hookOf<LimitsWorkspace>(source, 'vetWorkspace')?.vetWorkspace(options);
    const held = source.stored as Stored;
    rankLimit(held, options.rank);
    checkEntries(held.rows, held.cols, '; rbki, farPCA and rsvd keep a sparse matrix sparse');
    vet?.(source);
    const norm = yield* source.measure();
    const scale = safeScale(norm, held.dtype);
    // An array of rows has been copied already.
    const reuse =
      held instanceof Matrix && (options.overwrite || (Array.isArray(input) && options.order !== 'col'));
    if (reuse && scale !== 1) yield axpby(scale, held, 0, held);
    const A = reuse ? held : yield* copyOf(held, options.order ?? 'row', scale);
    return new Workspace(source, A, scale, scale * norm, options);
  }

  /** As `open`, for a factorization that has an n × n right factor. */
  static openTwoSided(input: MatrixLike, options: BlockedOptions<Factors>): Task<Workspace> {
    return Workspace.open(input, options, ({ cols }) => {
      if ((options.factors ?? 'explicit') === 'explicit')
        checkEntries(cols, cols, "; pass factors: 'implicit' to leave V unformed");
    });
  }

  /** The trailing norm is measured, not downdated, so any `tol` is met down to rounding. */
  protected override *isNegligible(): Task<boolean> {
    const { tol } = this.options;
    if (tol === undefined) return false;
    yield* this.backlog.finish();
    return (yield frobeniusNorm(this.trailing)) <= tol * this.norm;
  }

  /** Gives back the rows of the last block that `tol` does not need. */
  private *truncation(): Task<Truncated> {
    const { tol } = this.options;
    const last = this.Q.blocks.at(-1);
    let kept = { rank: this.Q.count, dropped: yield frobeniusNorm(this.trailing) };
    if (tol !== undefined && last) {
      const rows = yield* upperOf(block(this.A, last.at, last.at, last.V.cols), 'row');
      kept = dropTail(yield* columnNormsOf(rows.T), tol * this.norm, kept.dropped);
      kept.rank += last.at;
    }
    return { rank: kept.rank, error: this.norm > 0 ? Math.min(1, kept.dropped / this.norm) : 0 };
  }

  /** A matrix of the workspace as a result. */
  *deliver(M: Matrix): Task<Matrix> {
    return this.options.overwrite && M.order === this.order ? M : yield* packed(M, this.order);
  }

  /** The leading `cols` columns of an orthogonal factor. If it is formed, that is in `storage` or in new memory. */
  *factor(Q: Reflectors, cols: number, phase: string, storage?: Matrix): Task<Factor<Factors>> {
    if (this.factors === 'none') return undefined;
    // Near a square, one T would be as large as Q, and would spare its blocks no work.
    if (this.factors === 'implicit')
      return implicitFactor(Q.asMap(cols), this.order, Q.size >= 2 * Q.count ? blocksOf(Q) : undefined);
    const formed = storage ?? zeros(Q, Q.size, Math.max(cols, Q.count), this.order);
    yield* Q.form(formed, phase);
    return yield* this.deliver(columnsOf(formed, 0, cols));
  }

  /** As `close`, with a square left factor and a triangle of A's shape. */
  *closeFull(): Task<{ Q: Factor<Factors>; R: Matrix }> {
    const { A } = this;
    if (A.rows <= A.cols) return yield* this.close();
    const R = yield* upperOf(A, this.order, 1 / this.scale);
    return { Q: yield* this.factor(this.Q, A.rows, 'form left'), R };
  }

  /** The left factor and the triangle. Whichever is as large as A takes over its memory. */
  *close(): Task<Truncated & { Q: Factor<Factors>; R: Matrix }> {
    const { A, factors } = this;
    const { rank, error } = yield* this.truncation();
    // The reflectors of a square matrix are half the size of R, so they are the ones to move out.
    const moved = factors === 'implicit' && !this.options.overwrite;
    if (rank === A.rows && (factors === 'none' || moved || (factors === 'explicit' && A.rows < A.cols))) {
      if (moved) yield* this.Q.moveOut();
      const Q = yield* this.factor(this.Q, rank, 'form left');
      yield copyUpper(1 / this.scale, A, A);
      return { Q, R: yield* this.deliver(A), rank, error };
    }
    const R = yield* upperOf(rowsOf(A, 0, rank), this.order, 1 / this.scale);
    return {
      Q: yield* this.factor(this.Q, rank, 'form left', columnsOf(A, 0, this.Q.count)),
      R,
      rank,
      error,
    };
  }

  /** The same, where A has become Q. */
  *closeFormed(R: Matrix): Task<{ Q: Factor<Factors>; R: Matrix }> {
    const { A, factors, order } = this;
    yield progress('factor', A.cols, A.cols);
    let Q: Factor<Factors>;
    if (factors === 'explicit') Q = yield* this.deliver(A);
    else if (factors === 'implicit')
      Q = implicitFactor(sourceOf(A), order, (i, j, B) => sourceOf(A).load(i, j, B));
    yield copyUpper(1 / this.scale, R, R);
    return { Q, R: yield* packed(R, order) };
  }
}
