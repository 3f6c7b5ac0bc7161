// What the factorizations share: the working copy, the early stop, and the handing out of results.

import { checkEntries } from '../core/arrays.js';
import { oneOf } from '../core/checks.js';
import { badOption } from '../core/errors.js';
import { Matrix } from '../core/matrix.js';
import {
  type Checks,
  check,
  type Order,
  type RandomOptions,
  type ResultOptions,
  rankLimit,
  resultChecks,
  type TruncationOptions,
  truncationChecks,
} from '../core/options.js';
import { block, columnsOf, rowsOf } from '../core/views.js';
import { columnNormsOf, copyOf, packed, upperOf, zeros } from '../kernels/dense.js';
import { accept, finiteNorm, safeScale } from '../kernels/inputs.js';
import { axpby, copyUpper, frobeniusNorm } from '../kernels/native.js';
import { progress, type Task } from '../kernels/task.js';
import { elsewhereOf } from '../sources/elsewhere.js';
import { type ImplicitFactor, implicitFactor } from '../sources/implicit.js';
import { finiteNormAcross, requireTall, type Shards } from '../sources/shards.js';
import { blocksOf } from './merged-reflector.js';
import { defaultBlockSize, Reflectors } from './reflectors.js';

export type Factors = 'explicit' | 'implicit' | 'none';

/** An orthogonal factor, in the form that `factors` asked for. */
export type Factor<F extends Factors> = F extends 'explicit'
  ? Matrix
  : F extends 'implicit'
    ? ImplicitFactor
    : undefined;

export interface FactorOptions<F extends Factors = 'explicit'> extends ResultOptions, RandomOptions {
  /** Orthogonal factors as matrices (the default), as operators, or not at all. */
  factors?: F;
  /** Work in the memory of A, which is left undefined. Results may share it. */
  overwrite?: boolean;
}

export interface BlockedOptions<F extends Factors = 'explicit'> extends FactorOptions<F>, TruncationOptions {
  /** Columns per step. */
  blockSize?: number;
}

export interface Truncated {
  /** The number of columns kept. */
  rank: number;
  /** ‖A − Â‖_F / ‖A‖_F, beyond rounding: 0 unless the factorization stopped early. */
  error: number;
}

export const factorChecks: Checks<FactorOptions<Factors>> = {
  ...resultChecks,
  seed: check.seed,
  overwrite: check.overwrite,
  factors: oneOf('explicit', 'implicit', 'none'),
};
export const blockedChecks: Checks<BlockedOptions<Factors>> = {
  ...factorChecks,
  ...truncationChecks,
  blockSize: check.blockSize,
};

/** Below this many entries, scratch memory is not worth any time. */
const worthSparing = 1e6;

/** A step's scratch is a few panels. Whoever passes `overwrite` wants that small beside A. */
function frugalBlockSize({ rows, cols }: Matrix): number {
  if (rows * cols < worthSparing) return Number.POSITIVE_INFINITY;
  const short = Math.min(rows, cols);
  return 8 * Math.max(1, Math.min(3, Math.floor(short / 200)), Math.floor(short / 500));
}

function vetShards(rows: number, cols: number, { factors }: BlockedOptions<Factors>): void {
  requireTall({ rows, cols });
  if (factors === 'implicit')
    throw badOption("a ShardedMatrix has no implicit Q: use factors: 'explicit' or 'none'");
}

export class Workspace {
  /** The left orthogonal factor so far. */
  readonly Q: Reflectors;
  readonly blockSize: number;
  /** The most columns to reduce. */
  readonly limit: number;
  readonly order: Order;
  readonly factors: Factors;
  /**
   * The entries of scratch that a driver may hold beside its panels. With `overwrite` and no formed factors
   * the caller is short of memory, and all scratch together stays within 15% of A.
   */
  readonly allowance: number;

  private constructor(
    /** The matrix to reduce in place: the input times `scale`. */
    readonly A: Matrix,
    readonly scale: number,
    /** ‖A‖_F */
    readonly norm: number,
    private readonly options: BlockedOptions<Factors>,
    /** Only where A is this process's rows of the input. */
    readonly shards?: Shards,
  ) {
    this.Q = new Reflectors(A.rows, A.dtype);
    // Measured, the norm could exceed itself by rounding.
    this.limit = options.tol === 1 ? 0 : rankLimit(A, options.rank);
    const widest = Math.min(
      defaultBlockSize(A),
      options.overwrite ? frugalBlockSize(A) : Number.POSITIVE_INFINITY,
    );
    this.blockSize = Math.max(1, Math.min(options.blockSize ?? widest, this.limit));
    this.order = options.order ?? A.order;
    this.factors = options.factors ?? 'explicit';
    const entries = A.rows * A.cols;
    const lean = !shards && options.overwrite && this.factors !== 'explicit' && entries >= worthSparing;
    this.allowance = lean ? entries / 16 : Number.POSITIVE_INFINITY;
  }

  /** Nothing is written until the input has passed every check, including the caller's `vet`. */
  static *open(
    source: unknown,
    options: BlockedOptions<Factors>,
    vet?: (A: { rows: number; cols: number }) => void,
  ): Task<Workspace> {
    const { local, shards } = elsewhereOf(source)?.shard ?? {};
    const input = yield* accept(local ?? source, 'A');
    if (shards) vetShards(shards.rows, input.cols, options);
    rankLimit(input, options.rank);
    checkEntries(input.rows, input.cols, '; rbki, farPCA and rsvd keep a sparse matrix sparse');
    vet?.({ rows: shards?.rows ?? input.rows, cols: input.cols });
    const norm = yield* shards ? finiteNormAcross(input as Matrix, 'A', shards) : finiteNorm(input, 'A');
    const scale = safeScale(norm, input.dtype);
    // An array of rows has been copied already.
    const reuse =
      input instanceof Matrix && (options.overwrite || (Array.isArray(source) && options.order !== 'col'));
    if (reuse && scale !== 1) yield axpby(scale, input, 0, input);
    return new Workspace(
      reuse ? input : yield* copyOf(input, options.order ?? 'row', scale),
      scale,
      scale * norm,
      options,
      shards,
    );
  }

  /** As `open`, for a factorization that has an n × n right factor. */
  static openTwoSided(source: unknown, options: BlockedOptions<Factors>): Task<Workspace> {
    return Workspace.open(source, options, ({ cols }) => {
      if ((options.factors ?? 'explicit') === 'explicit')
        checkEntries(cols, cols, "; pass factors: 'implicit' to leave V unformed");
    });
  }

  /** The part of A that is still to be reduced. */
  get trailing(): Matrix {
    return block(this.A, this.Q.count, this.Q.count);
  }

  /** Where the next block starts, and its width. */
  get nextBlock(): [at: number, width: number] {
    return [this.Q.count, Math.min(this.blockSize, this.limit - this.Q.count)];
  }

  /** The trailing norm is measured, not downdated, so any `tol` is met down to rounding. */
  *unfinished(): Task<boolean> {
    const { tol } = this.options;
    const done =
      this.Q.count >= this.limit ||
      (tol !== undefined && (yield frobeniusNorm(this.trailing)) <= tol * this.norm);
    yield progress('factor', this.Q.count, done ? this.Q.count : this.limit);
    return !done;
  }

  /** Gives back the rows of the last block that `tol` does not need. */
  private *truncation(): Task<Truncated> {
    const { tol } = this.options;
    let [rank, dropped] = [this.Q.count, yield frobeniusNorm(this.trailing)];
    const last = this.Q.blocks.at(-1);
    if (tol !== undefined && last) {
      const rowNorms = yield* columnNormsOf(
        (yield* upperOf(block(this.A, last.at, last.at, last.V.cols), 'row')).T,
      );
      for (; rank > last.at && Math.hypot(dropped, rowNorms[rank - 1 - last.at]) <= tol * this.norm; rank--) {
        dropped = Math.hypot(dropped, rowNorms[rank - 1 - last.at]);
      }
    }
    return { rank, error: this.norm > 0 ? Math.min(1, dropped / this.norm) : 0 };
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
}
