// What lies behind each of the three public streams: the checks on blocks, merging, and checkpoints.
import { badOption, badShape, invalidType, shapeOf } from '../core/errors.js';
import { type Checks, type RunOptions, readOptions, runChecks } from '../core/options.js';
import type { VectorLike } from '../core/vectors.js';
import { accept, type Stored, vectorAsColumn } from '../kernels/inputs.js';
import type { Task } from '../kernels/task.js';
import { acceptSides } from '../sources/right-side.js';
import { readWeights, weightsCheck } from '../sources/weighted.js';
import { Accumulator, type Part, type Snapshot } from './accumulator.js';
import { decode, encode, type Kind, type Layout } from './checkpoint.js';

export interface PushOptions extends RunOptions {
  /** One for each row of the block, none negative. For one row it may be a number. Default 1. */
  weights?: VectorLike | number | undefined;
}

const pushChecks: Checks<PushOptions> = {
  ...runChecks,
  weights: (value, name) => typeof value === 'number' || weightsCheck(value, name),
};

const sidesOf = ({ sides, vector }: Layout): string =>
  vector ? 'a vector' : `a matrix of ${sides} column${sides === 1 ? '' : 's'}`;

/** A stream's rows at one moment. */
export interface Frozen {
  owner: StreamState;
  layout: Layout;
  snapshot: Snapshot;
}

export class StreamState {
  /** In least squares, the first block fixes the right-hand sides. */
  layout: Layout;
  private accumulator: Accumulator;

  constructor(
    readonly kind: Kind,
    cols: number,
    readonly forget = 1,
  ) {
    this.layout = { cols, sides: 0, vector: false };
    this.accumulator = new Accumulator(cols, forget);
  }

  get rows(): number {
    return this.accumulator.rows;
  }

  snapshot(): Snapshot {
    return this.accumulator.snapshot();
  }

  frozen(): Frozen {
    return { owner: this, layout: this.layout, snapshot: this.snapshot() };
  }

  private *acceptBlock(source: unknown): Task<Stored> {
    const { cols } = this.layout;
    if (Buffer.isBuffer(source) || typeof source === 'string')
      throw invalidType('a block', 'rows of numbers, and not the bytes or text of a file', source);
    const row = (yield* vectorAsColumn(source, 'the block'))?.T;
    // [] is no rows, and so has no width.
    const A = yield* accept(
      row?.cols === 0 ? { data: row.data, shape: [0, cols] } : (row ?? source),
      'the block',
    );
    if (A.cols !== cols)
      throw badShape(
        `the block must have ${cols} ${row ? 'entries, as it is one row' : 'columns'}; received ${row ? A.cols : shapeOf(A)}`,
      );
    return A;
  }

  /** Runs `change` on an accumulator for this layout, and keeps both if it succeeds. */
  private *update(layout: Layout, change: (accumulator: Accumulator) => Task): Task {
    const isFirst = this.layout.sides === 0 && layout.sides > 0;
    const accumulator = isFirst ? new Accumulator(layout.cols + layout.sides, this.forget) : this.accumulator;
    yield* change(accumulator);
    if (isFirst) [this.layout, this.accumulator] = [layout, accumulator];
  }

  *push(source: unknown, b: unknown, options?: PushOptions): Task {
    const { weights: given } = readOptions('push', options, pushChecks);
    const A = yield* this.acceptBlock(source);
    const weights = yield* readWeights(typeof given === 'number' ? [given] : given, A.rows, 'the block');
    const parts: Part[] = [[A, 'the block']];
    let { layout } = this;
    if (this.kind === 'StreamingLstsq') {
      const { B, isVector } = yield* acceptSides(typeof b === 'number' ? [b] : b, A, 'the block');
      if (A.rows === 0) return;
      layout = { cols: A.cols, sides: B.cols, vector: isVector };
      if (B.cols === 0 || (this.layout.sides > 0 && B.cols !== this.layout.sides))
        throw badShape(
          `b must be ${this.layout.sides > 0 ? `${sidesOf(this.layout)}, as before` : 'at least one column'}; received ${sidesOf(layout)}`,
        );
      parts.push([B, 'b']);
    }
    yield* this.update(layout, (accumulator) => accumulator.push(parts, weights));
  }

  *merge(other: Frozen | undefined, given: unknown, options?: RunOptions): Task {
    readOptions('merge', options, runChecks);
    if (other?.owner.kind !== this.kind) throw invalidType('the other stream', `a ${this.kind}`, given);
    if (other.owner === this)
      throw badOption('a stream cannot be merged with itself, which would count its rows twice');
    const [mine, { layout: theirs, snapshot }] = [this.layout, other];
    if (theirs.cols !== mine.cols)
      throw badShape(`the other stream must have ${mine.cols} columns; received ${theirs.cols}`);
    if (snapshot.forget !== this.forget)
      throw badOption(
        `the other stream's forget must be ${this.forget}, as this one's is; received ${snapshot.forget}`,
      );
    if (mine.sides > 0 && theirs.sides > 0 && mine.sides !== theirs.sides)
      throw badShape(`the other stream's b must be ${sidesOf(mine)}; received ${sidesOf(theirs)}`);
    yield* this.update(theirs, (accumulator) => accumulator.merge(snapshot));
  }

  *toBytes(options?: RunOptions): Task<Uint8Array> {
    readOptions('toBytes', options, runChecks);
    return yield* encode(this.kind, this.layout, this.snapshot());
  }

  static *fromBytes(kind: Kind, bytes: unknown, options?: RunOptions): Task<StreamState> {
    readOptions('fromBytes', options, runChecks);
    const [layout, snapshot] = yield* decode(kind, bytes);
    const state = new StreamState(kind, layout.cols, snapshot.forget);
    yield* state.update(layout, (accumulator) => accumulator.merge(snapshot));
    return state;
  }
}
