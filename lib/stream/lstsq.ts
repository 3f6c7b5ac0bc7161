// Least squares for rows that arrive in blocks.
import { columnsOf } from '../core/matrix.js';
import type { Sides, VectorLike } from '../core/vectors.js';
import { columnNormsOf, zeros } from '../kernels/dense.js';
import { withPrecision } from '../kernels/inputs.js';
import { runSync } from '../kernels/runners.js';
import type { Task } from '../kernels/task.js';
import { describeFit, type LinearFit } from '../models/regression/least-norm.js';
import { solveCompressed } from '../solve/lstsq/compressed.js';
import {
  compressedChecks,
  type Fitted,
  type LstsqOptions,
  type LstsqResult,
  type NeedsRows,
  readLstsqOptions,
} from '../solve/lstsq/lstsq.js';
import { momentsOf } from '../sources/moments.js';
import { compressed, folded, rememberedOf, samplesOf } from './accumulator.js';
import {
  type Block,
  deliveredStateOf,
  insideOf,
  RowStream,
  type StreamingOptions,
  type WeightedChunk,
} from './row-stream.js';
import type { PushOptions, StreamState } from './state.js';

/** Those of `lstsq` that do not need the rows themselves. */
export type StreamingLstsqOptions<Errors extends boolean = boolean> = Omit<LstsqOptions<Errors>, NeedsRows>;

function* solveStream(state: StreamState, given?: StreamingLstsqOptions): Task<LstsqResult<Sides>> {
  const options = readLstsqOptions('result', given, compressedChecks);
  const [{ cols, sides, vector }, snapshot] = [state.layout, state.snapshot()];
  const M = yield* compressed(snapshot);
  const original = {
    rows: samplesOf(snapshot),
    observations: rememberedOf(snapshot),
    dtype: snapshot.dtype,
    vector: vector || sides === 0,
  };
  return yield* solveCompressed(
    columnsOf(M, 0, cols),
    sides > 0 ? columnsOf(M, cols) : zeros(M, 0, 1),
    original,
    options,
  );
}

/** The regression of the rows so far. `intercept` says whether they have a column of ones. */
export function* describeStream(state: StreamState, intercept: boolean): Task<LinearFit> {
  const { cols } = state.layout;
  const snapshot = state.snapshot();
  const M = yield* compressed(snapshot);
  return yield* describeFit({
    A: yield* withPrecision(columnsOf(M, 0, cols), snapshot.dtype),
    rows: state.rows,
    solve: (options) => solveStream(state, options),
    *spread() {
      if (!intercept) return (yield* columnNormsOf(M))[cols];
      const all = yield* folded(snapshot);
      return ('X' in all ? (yield* momentsOf(all.X, 'b')).norms : yield* columnNormsOf(all.R))[cols];
    },
  });
}

/** `B` is the kind of the right-hand side, which the first block fixes. */
export class StreamingLstsq<B extends Sides = VectorLike> extends RowStream<
  readonly [Block, B | number] | (WeightedChunk & { b: B | number })
> {
  constructor(options: StreamingOptions) {
    super('StreamingLstsq', options);
  }

  /** Takes all of the block's rows, or throws and takes none. For one row, b may be a number. */
  push(block: Block, b: B | number, options?: PushOptions): void {
    const { state, turns } = insideOf(this);
    turns.now(state.push(block, b, options), options);
  }

  /** `push`, leaving the event loop free. */
  pushAsync(block: Block, b: B | number, options?: PushOptions): Promise<void> {
    const { state, turns } = insideOf(this);
    return turns.later(state.push(block, b, options), options);
  }

  /** What `lstsq` gives for the rows so far. With `forget`, standard errors count at most (1 + forget)/(1 − forget) rows. */
  result<Errors extends boolean = boolean>(options?: StreamingLstsqOptions<Errors>): Fitted<B, Errors> {
    return runSync(solveStream(deliveredStateOf(this), options), options) as Fitted<B, Errors>;
  }

  /** `result`, leaving the event loop free. */
  resultAsync<Errors extends boolean = boolean>(
    options?: StreamingLstsqOptions<Errors>,
  ): Promise<Fitted<B, Errors>> {
    const { state, turns } = insideOf(this);
    return turns.later(solveStream(state, options), options) as Promise<Fitted<B, Errors>>;
  }
}
