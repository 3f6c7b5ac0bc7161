// A dense matrix whose rows are dealt out among the ranks, in their order.
import type { DType } from '../core/arrays.js';
import { dimension } from '../core/checks.js';
import { badOption, badShape, invalidType, shapeOf } from '../core/errors.js';
import { type Matrix, type MatrixLike, readDense, toMatrix } from '../core/matrix.js';
import { type Order, type RunOptions, readOptions, runChecks } from '../core/options.js';
import type { SparseMatrix } from '../core/sparse.js';
import { NpyFile } from '../disk/npy-file.js';
import { asPath } from '../io/path.js';
import { zeros } from '../kernels/dense.js';
import { held } from '../kernels/inputs.js';
import { paced, type Task } from '../kernels/task.js';
import { type Distributed, lendSource, type Runners } from '../sources/input.js';
import type { DataSource } from '../sources/source.js';
import { place } from './addon.js';
import { type Call, callLater, callNow, rounds } from './call.js';
import { readRows } from './read-rows.js';
import { AcrossRanks, gather, type Split } from './reductions.js';
import { ShardedSource } from './source.js';

/** The options of `ShardedMatrix.open`. */
export interface ShardedMatrixOptions extends RunOptions {
  /** How many rows this rank takes. By default the counts differ by at most one. */
  localRows?: number | undefined;
}

const checks = { ...runChecks, localRows: dimension };
const own = Symbol('constructor');

function splitOf(counts: number[]): Split {
  const sum = (values: number[]) => values.reduce((a, b) => a + b, 0);
  return { rows: sum(counts), first: sum(counts.slice(0, place.rank)), held: counts[place.rank] };
}

/** A dense matrix whose rows are dealt out among the processes of an MPI job. Make one with `open` or `from`. */
export class ShardedMatrix implements Distributed {
  /** Of all ranks together. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /** The precision of the entries. */
  readonly dtype: DType;
  /** This rank's rows. */
  readonly local: Matrix;
  /** The index, in the whole, of the first of them. */
  readonly firstRow: number;
  readonly #split: Split;
  readonly #name: string;

  /** Use `ShardedMatrix.open` or `ShardedMatrix.from`. */
  private constructor(key: symbol, local: Matrix, split: Split) {
    if (key !== own) throw badOption('ShardedMatrix has no public constructor: use ShardedMatrix.open(path)');
    [this.rows, this.cols, this.dtype] = [split.rows, local.cols, local.dtype];
    [this.local, this.firstRow] = [local, split.first];
    // All ranks have been through the same rounds, so their count tells this matrix from others of its shape.
    this.#name = `the ${shapeOf(this)} matrix #${rounds}`;
    this.#split = split;
  }

  [lendSource]<T>(caller: string, driver: (A: DataSource) => Task<T>): Runners<T> {
    const { local } = this;
    const split = this.#split;
    const name = `${caller} of ${this.#name}`;
    function* task(call: Call): Task<T> {
      return yield* driver(
        new ShardedSource(yield* held(toMatrix(local, 'A.local')), new AcrossRanks(call, split)),
      );
    }
    return {
      sync: (options) => callNow(name, task, options),
      async: (options) => callLater(name, task, options),
    };
  }

  static *#open(call: Call, source: unknown, options?: ShardedMatrixOptions): Task<ShardedMatrix> {
    const { localRows } = readOptions('ShardedMatrix.open', options, checks);
    const path = asPath(source);
    if (!path) throw invalidType('the path', 'a string or a file: URL', source);
    const file = yield* NpyFile.open(path, 'ShardedMatrix');
    const even = Math.floor(file.rows / place.size) + Number(place.rank < file.rows % place.size);
    const counts = yield* gather(call, `a ${shapeOf(file)} ${file.dtype} file`, [localRows ?? even]);
    const split = splitOf(counts.flat());
    if (split.rows !== file.rows)
      throw badShape(
        `the ranks' localRows must add up to the ${file.rows} rows of ${path}; received ${split.rows}`,
      );
    return new ShardedMatrix(own, yield* readRows(file, split.first, split.held), split);
  }

  static *#from(call: Call, source: unknown, options?: RunOptions): Task<ShardedMatrix> {
    readOptions('ShardedMatrix.from', options, runChecks);
    const given = yield* paced(readDense(source, 'local'));
    const shapes = (yield* gather(call, 'shapes', [
      given.rows,
      given.cols,
      given.data.BYTES_PER_ELEMENT,
      Number(given.order === 'row'),
    ])).map(([rows, cols, size, byRows], rank) => ({
      rank,
      rows,
      cols,
      dtype: (size === 4 ? 'float32' : 'float64') as DType,
      order: (byRows ? 'row' : 'col') as Order,
    }));
    // An empty array has no way to say what its rows would be like.
    const filled = shapes.filter(({ rows }) => rows > 0);
    const [model = shapes[0]] = filled;
    const odd = filled.find(({ cols, dtype }) => cols !== model.cols || dtype !== model.dtype);
    if (odd)
      throw badShape(
        `the rows of all ranks must be alike; rank ${model.rank} has ${model.cols} ${model.dtype} columns, and rank ${odd.rank} has ${odd.cols} ${odd.dtype} ones`,
      );
    const local = given.rows > 0 ? given : zeros(model, 0, model.cols, model.order);
    return new ShardedMatrix(own, local, splitOf(shapes.map(({ rows }) => rows)));
  }

  /** Each rank reads its own rows of a .npy file, and no others. */
  static open(path: string | URL, options?: ShardedMatrixOptions): ShardedMatrix {
    return callNow('ShardedMatrix.open', (call) => ShardedMatrix.#open(call, path, options), options);
  }

  /** `open`, leaving the event loop free. */
  static openAsync(path: string | URL, options?: ShardedMatrixOptions): Promise<ShardedMatrix> {
    return callLater('ShardedMatrix.open', (call) => ShardedMatrix.#open(call, path, options), options);
  }

  /** From the rows that each rank holds already. They are not copied where `Matrix.from` would not copy them. */
  static from(local: Exclude<MatrixLike, SparseMatrix>, options?: RunOptions): ShardedMatrix {
    return callNow('ShardedMatrix.from', (call) => ShardedMatrix.#from(call, local, options), options);
  }

  /** `from`, leaving the event loop free. */
  static fromAsync(local: Exclude<MatrixLike, SparseMatrix>, options?: RunOptions): Promise<ShardedMatrix> {
    return callLater('ShardedMatrix.from', (call) => ShardedMatrix.#from(call, local, options), options);
  }
}
