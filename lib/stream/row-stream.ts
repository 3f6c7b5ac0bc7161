// The public face that the three streams share. Each is a Writable, as a Hash is, beside its own methods.
// biome-ignore lint/suspicious/noTsIgnore: it reaches the declarations, which must compile without @types/node.
/** @ts-ignore */
import { Writable } from 'node:stream';
import { type Check, integer, isObject, maxDimension } from '../core/checks.js';
import { invalidType, outOfRange } from '../core/errors.js';
import type { MatrixLike } from '../core/matrix.js';
import { type RunOptions, readOptions, rejectUnknown, runChecks } from '../core/options.js';
import type { VectorLike } from '../core/vectors.js';
import { untilAborted } from '../kernels/abort.js';
import { runAsync, runSync } from '../kernels/runners.js';
import type { Task } from '../kernels/task.js';
import type { Kind } from './checkpoint.js';
import { Inlet } from './inlet.js';
import { type PushOptions, StreamState } from './state.js';

/** The options with which a stream is made. */
export interface StreamingOptions {
  /** The number of columns in every block. */
  cols: number;
  /** Each row multiplies the weights of all earlier ones by this, which is above 0 and at most 1. Default 1. */
  forget?: number | undefined;
}

/** Rows in any form of matrix, or one row as a vector. */
export type Block = MatrixLike | VectorLike;

/** A chunk that has weights. */
export interface WeightedChunk extends Pick<PushOptions, 'weights'> {
  block: Block;
}

const forgetting: Check = (value, name) => {
  if (typeof value === 'number' && value > 0 && value <= 1) return;
  throw (typeof value === 'number' ? outOfRange : invalidType)(name, 'a number above 0 and at most 1', value);
};

type StreamClass<S> = new (options: StreamingOptions) => S;

interface Insides {
  state: StreamState;
  turns: Inlet;
}

const insides = new WeakMap<object, Insides>();
export const insideOf = (stream: object): Insides => insides.get(stream) as Insides;

/** The state, for a synchronous answer. */
export function deliveredStateOf(stream: object): StreamState {
  const { state, turns } = insideOf(stream);
  turns.requireDelivered();
  return state;
}

/** The arguments of `push`, from an element of an iterable or a pipeline. */
function* pushChunk(state: StreamState, chunk: unknown): Task {
  if (isObject(chunk) && 'block' in chunk) {
    rejectUnknown('a chunk', chunk, ['block', 'weights', ...(state.kind === 'StreamingLstsq' ? ['b'] : [])]);
    return yield* state.push(chunk.block, chunk.b, { weights: chunk.weights as VectorLike });
  }
  if (state.kind !== 'StreamingLstsq') return yield* state.push(chunk, undefined);
  if (!Array.isArray(chunk) || chunk.length !== 2)
    throw invalidType('each chunk', 'a pair [block, b]', chunk);
  yield* state.push(chunk[0], chunk[1]);
}

const Base: new (options: object) => Writable = Writable;

export abstract class RowStream<Chunk> extends Base {
  protected constructor(kind: Kind, options: StreamingOptions) {
    const { cols, forget } = readOptions(kind, options, {
      cols: integer(1, maxDimension),
      forget: forgetting,
    });
    if (cols === undefined) throw invalidType('cols', 'the number of columns in a block', cols);
    const turns = new Inlet(() => this.writableLength);
    const inside = { state: new StreamState(kind, cols, forget), turns };
    super({
      objectMode: true,
      // Any more, and a pipeline with { end: false } would resolve while blocks still wait.
      highWaterMark: 1,
      write: (chunk: unknown, _encoding: string, done: (error?: Error) => void) =>
        turns.write(pushChunk(inside.state, chunk), done),
      destroy: (error: Error | null, done: (error: Error | null) => void) =>
        turns.destroy().then(() => done(error)),
    });
    this.on('unpipe', () => turns.sourceLeft());
    insides.set(this, inside);
  }

  /** How many rows have been taken. */
  get rows(): number {
    return insideOf(this).state.rows;
  }

  /** The number of columns. */
  get cols(): number {
    return insideOf(this).state.layout.cols;
  }

  /** What each row multiplies the weights of earlier ones by. */
  get forget(): number {
    return insideOf(this).state.forget;
  }

  /** Pushes each chunk before it asks for the next. On an error, those before it stay. */
  async pushAll(chunks: Iterable<Chunk> | AsyncIterable<Chunk>, options?: RunOptions): Promise<void> {
    const { signal, onProgress } = readOptions('pushAll', options, runChecks);
    if (!isObject(chunks) || !(Symbol.asyncIterator in chunks || Symbol.iterator in chunks))
      throw invalidType('the chunks', 'an iterable or an async iterable', chunks);
    const { state, turns } = insideOf(this);
    const take = async () => {
      for await (const chunk of chunks) {
        await turns.later(pushChunk(state, chunk), { signal });
        onProgress?.({ phase: 'rows', done: state.rows, total: Number.POSITIVE_INFINITY });
      }
    };
    // A source that has stalled must not hold up an abort, but a push under way must end first.
    await untilAborted(take(), signal).finally(() => turns.idle());
  }

  /** Adds all the rows that `other` has taken so far. It is left as it is. */
  merge(other: this, options?: RunOptions): this {
    const { state, turns } = insideOf(this);
    const frozen = insides.has(other) ? deliveredStateOf(other).frozen() : undefined;
    turns.now(state.merge(frozen, other, options), options);
    return this;
  }

  /** Waits for the calls that were made on either stream before it. */
  async mergeAsync(other: this, options?: RunOptions): Promise<this> {
    const [{ state, turns }, theirs] = [insideOf(this), insides.get(other)];
    let frozen = theirs?.turns.isIdle ? theirs.state.frozen() : undefined;
    // biome-ignore lint/correctness/useYield: it only takes a turn.
    function* freeze(): Task {
      frozen = theirs?.state.frozen();
    }
    function* merge(): Task {
      yield* state.merge(frozen, other, options);
    }
    await turns.later(merge(), options, frozen ? undefined : theirs?.turns.later(freeze()));
    return this;
  }

  /** A checkpoint, for `fromBytes`. */
  toBytes(options?: RunOptions): Uint8Array {
    return runSync(deliveredStateOf(this).toBytes(options), options);
  }

  /** `toBytes`, leaving the event loop free. */
  toBytesAsync(options?: RunOptions): Promise<Uint8Array> {
    const { state, turns } = insideOf(this);
    return turns.later(state.toBytes(options), options);
  }

  /** A stream that goes on from a checkpoint of the same class. */
  static fromBytes<S extends object>(
    this: StreamClass<S>,
    bytes: Uint8Array | ArrayBufferLike,
    options?: RunOptions,
  ): S {
    // biome-ignore lint/complexity/noThisInStatic: it is the subclass that is made.
    return runSync(restored(this, bytes, options), options);
  }

  /** `fromBytes`, leaving the event loop free. */
  static fromBytesAsync<S extends object>(
    this: StreamClass<S>,
    bytes: Uint8Array | ArrayBufferLike,
    options?: RunOptions,
  ): Promise<S> {
    // biome-ignore lint/complexity/noThisInStatic: it is the subclass that is made.
    return runAsync(restored(this, bytes, options), options);
  }
}

function* restored<S extends object>(Stream: StreamClass<S>, bytes: unknown, options?: RunOptions): Task<S> {
  const stream = new Stream({ cols: 1 });
  const inside = insideOf(stream);
  inside.state = yield* StreamState.fromBytes(inside.state.kind, bytes, options);
  return stream;
}

/** A stream of blocks with no right-hand side. */
export abstract class BlockStream extends RowStream<Block | WeightedChunk> {
  /** Takes all of the block's rows, or throws and takes none. */
  push(block: Block, options?: PushOptions): void {
    const { state, turns } = insideOf(this);
    turns.now(state.push(block, undefined, options), options);
  }

  /** `push`, leaving the event loop free. */
  pushAsync(block: Block, options?: PushOptions): Promise<void> {
    const { state, turns } = insideOf(this);
    return turns.later(state.push(block, undefined, options), options);
  }
}
