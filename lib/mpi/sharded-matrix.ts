// A matrix whose rows, or whose columns, are dealt out among the ranks, in their order.
import type { DType } from '../core/arrays.js';
import { among, dimension, isObject } from '../core/checks.js';
import { badOption, badShape, invalidType, ranksDiffer, shapeOf } from '../core/errors.js';
import { type Matrix, type MatrixLike, readStored } from '../core/matrix.js';
import { type RunOptions, readOptions, runChecks } from '../core/options.js';
import type { SparseMatrix } from '../core/sparse.js';
import { DiskMatrix } from '../disk/disk-matrix.js';
import { NpyFile } from '../disk/npy-file.js';
import type { MatrixFile } from '../io/matrix-file.js';
import { asPath } from '../io/path.js';
import { type ReadOptions, readChecks, readTask } from '../io/read-matrix.js';
import { paced, type Task } from '../kernels/task.js';
import { acceptData, type Distributed, lendSource, type Runners } from '../sources/input.js';
import type { DataSource } from '../sources/source.js';
import { place } from './addon.js';
import { type Call, callLater, callNow, rounds } from './call.js';
import { indicesOf, Runs } from './dealing.js';
import { type Assembled, assemble, type Piece, type Shard } from './pieces.js';
import { readRows } from './read-rows.js';
import { AcrossRanks, gather } from './reductions.js';
import { ShardedSource } from './source.js';

/** The options of `ShardedMatrix.open`, for one .npy file. */
export interface ShardedMatrixOptions extends RunOptions {
  /** How many rows this rank takes. By default the counts differ by at most one. */
  localRows?: number | undefined;
}

/** For a list of files: the options of `readMatrix`, but for those that would need all the files at once. */
type ListOptions = Omit<ReadOptions, 'maxRows' | 'missing'> & { missing?: 'drop' | 'keep' | undefined };

interface FromOptions extends RunOptions {
  /** With 1, each rank passes some of the columns, as for `Matrix.concat`. Default 0. */
  axis?: 0 | 1 | undefined;
}

type Path = string | URL;
type Local = MatrixLike | DiskMatrix | MatrixFile;
/** Only `any` passes the first test. */
type ShardOf<In> = 0 extends 1 & In
  ? Matrix
  : In extends DiskMatrix
    ? DiskMatrix
    : In extends MatrixFile
      ? Matrix | SparseMatrix
      : In extends { indptr: unknown }
        ? SparseMatrix
        : Matrix;

const { maxRows: _, ...fileChecks } = readChecks;
const listChecks = {
  ...fileChecks,
  missing: among(['drop', 'keep'], "'drop' or 'keep', as each file is read on its own"),
};
const byColumns = ['rrqr', 'rank', 'nullSpace'];
const own = Symbol('constructor');

function pathOf(source: unknown, name: string): string {
  const path = asPath(source);
  if (!path) throw invalidType(name, 'a string or a file: URL', source);
  return path;
}

function* readShare(call: Call, source: unknown, options?: ShardedMatrixOptions): Task<Assembled> {
  const { localRows } = readOptions('ShardedMatrix.open', options, { ...runChecks, localRows: dimension });
  const path = pathOf(source, 'the path');
  const file = yield* NpyFile.open(path, 'ShardedMatrix, unless it is given a list of files,');
  const count = localRows ?? Runs.even(file.rows).count(place.rank);
  const counts = yield* gather(call, `a ${shapeOf(file)} ${file.dtype} file`, [count]);
  const runs = new Runs(counts);
  if (runs.length !== file.rows)
    throw badShape(
      `the ranks' localRows must add up to the ${file.rows} rows of ${path}; received ${runs.length}`,
    );
  const local = yield* readRows(file, runs.indexAt(place.rank, 0), count);
  return { local, runs, storage: { kind: 'dense', longestShard: Math.max(...counts) }, names: {} };
}

function* readList(call: Call, list: readonly unknown[], given?: ListOptions): Task<Assembled> {
  const options = readOptions('ShardedMatrix.open', given, listChecks);
  if (list.length === 0) throw invalidType('the paths', 'an array of one or more', list);
  const paths = Array.from(list, (path, at) => pathOf(path, `paths[${at}]`));
  const taken = Array.from(indicesOf(Runs.even(paths.length), place.rank), (at) => paths[at]);
  // Each host may have its own paths. But one that is elsewhere in this rank's list would be read twice, or never.
  const listed = new Set(paths);
  for (const [at, path] of (yield* gather(call, `${paths.length} files`, taken)).entries())
    if (path !== paths[at] && listed.has(path))
      throw ranksDiffer(
        `every rank must list the files in the same order, but paths[${at}] is ${paths[at]} on one, and ${path} on another`,
      );
  const pieces: Piece[] = [];
  for (const path of taken) pieces.push({ ...(yield* readTask(path, options, false)), name: path });
  return yield* assemble(call, 'their shapes', pieces);
}

function* pieceOf(source: unknown, axis: 0 | 1): Task<Piece> {
  const name = `rank ${place.rank}`;
  if (source instanceof DiskMatrix) {
    if (axis === 1) throw badOption('a DiskMatrix can be a shard of rows, but not of columns');
    return { name, matrix: source };
  }
  const file = isObject(source) && isObject(source.matrix) ? (source as unknown as MatrixFile) : undefined;
  const matrix = yield* paced(readStored(file?.matrix ?? source, 'local'));
  return axis === 0 ? { ...file, name, matrix } : { name, matrix: matrix.T };
}

/** A matrix whose rows are dealt out among the processes of an MPI job. Make one with `open` or `from`. */
export class ShardedMatrix<Own extends Shard = Matrix> implements Distributed {
  /** Of all ranks together. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /** The precision of the entries. */
  readonly dtype: DType;
  /** This rank's rows, or with `axis: 1` its columns. */
  readonly local: Own;
  /** The index, in the whole, of the first row of `local`. */
  readonly firstRow: number;
  /** That of its first column, which is 0 unless `axis` was 1. */
  readonly firstColumn: number;
  /** If it came from files that have a header. */
  readonly columnNames: string[] | undefined;
  /** The columns of text in those files, for this rank's rows. */
  readonly labels: MatrixFile['labels'];
  /** What the reader left out of this rank's files, or assumed. */
  readonly notes: string[];
  readonly #parts: Assembled;
  readonly #axis: 0 | 1;
  readonly #name: string;

  /** Use `ShardedMatrix.open` or `ShardedMatrix.from`. */
  private constructor(key: symbol, parts: Assembled, axis: 0 | 1 = 0) {
    if (key !== own) throw badOption('ShardedMatrix has no public constructor: use ShardedMatrix.open(path)');
    const { local, runs, names } = parts;
    const inOrder = (dealt: number, other: number) => (axis === 0 ? [dealt, other] : [other, dealt]);
    [this.rows, this.cols] = inOrder(runs.length, local.cols);
    [this.firstRow, this.firstColumn] = inOrder(runs.indexAt(place.rank, 0), 0);
    [this.dtype, this.local] = [local.dtype, (axis === 0 ? local : (local as Matrix).T) as Own];
    [this.columnNames, this.labels] = [names.columnNames, names.labels?.length ? names.labels : undefined];
    this.notes = names.notes ?? [];
    // All ranks have been through the same rounds, so their count tells this matrix from others of its shape.
    this.#name = `the ${shapeOf(this)} matrix #${rounds}`;
    [this.#parts, this.#axis] = [parts, axis];
  }

  [lendSource]<T>(caller: string, driver: (A: DataSource) => Task<T>): Runners<T> {
    const [local, { runs, storage, names }, axis] = [this.local, this.#parts, this.#axis];
    const name = `${caller} of ${this.#name}`;
    function* task(call: Call): Task<T> {
      if (axis === 1 && !byColumns.includes(caller))
        throw badOption(
          `${caller} needs a ShardedMatrix of rows. One of columns is for ${byColumns.join(', ')}`,
        );
      const part = yield* acceptData(local, 'A.local');
      return yield* driver(new ShardedSource(part, new AcrossRanks(call, runs), storage, axis, names));
    }
    return {
      sync: (options) => callNow(name, task, options),
      async: (options) => callLater(name, task, options),
    };
  }

  static *#open(call: Call, source: unknown, options?: RunOptions): Task<ShardedMatrix<Shard>> {
    const parts = yield* Array.isArray(source)
      ? readList(call, source, options)
      : readShare(call, source, options);
    return new ShardedMatrix(own, parts);
  }

  static *#from<Own extends Shard>(
    call: Call,
    source: unknown,
    options?: FromOptions,
  ): Task<ShardedMatrix<Own>> {
    const { axis = 0 } = readOptions('ShardedMatrix.from', options, {
      ...runChecks,
      axis: among([0, 1], '0 or 1'),
    });
    return new ShardedMatrix(
      own,
      yield* assemble(call, 'shapes', [yield* pieceOf(source, axis)], axis),
      axis,
    );
  }

  /** Each rank reads its own rows of a .npy file, and no others. */
  static open(path: Path, options?: ShardedMatrixOptions): ShardedMatrix;
  /** Each rank reads its own run of the files, which may have any format that `readMatrix` reads. */
  static open(paths: readonly Path[], options?: ListOptions): ShardedMatrix<Matrix | SparseMatrix>;
  static open(source: unknown, options?: RunOptions): ShardedMatrix<Shard> {
    return callNow('ShardedMatrix.open', (call) => ShardedMatrix.#open(call, source, options), options);
  }

  /** `open`, leaving the event loop free. */
  static openAsync(path: Path, options?: ShardedMatrixOptions): Promise<ShardedMatrix>;
  static openAsync(
    paths: readonly Path[],
    options?: ListOptions,
  ): Promise<ShardedMatrix<Matrix | SparseMatrix>>;
  static openAsync(source: unknown, options?: RunOptions): Promise<ShardedMatrix<Shard>> {
    return callLater('ShardedMatrix.open', (call) => ShardedMatrix.#open(call, source, options), options);
  }

  /**
   * From what each rank holds already: a dense or sparse matrix, a `DiskMatrix`, or what `readMatrix` returned. It is not
   * copied where `Matrix.from` would not copy it.
   */
  static from<In extends Local = Matrix>(local: In, options?: FromOptions): ShardedMatrix<ShardOf<In>> {
    return callNow(
      'ShardedMatrix.from',
      (call) => ShardedMatrix.#from<ShardOf<In>>(call, local, options),
      options,
    );
  }

  /** `from`, leaving the event loop free. */
  static fromAsync<In extends Local = Matrix>(
    local: In,
    options?: FromOptions,
  ): Promise<ShardedMatrix<ShardOf<In>>> {
    return callLater(
      'ShardedMatrix.from',
      (call) => ShardedMatrix.#from<ShardOf<In>>(call, local, options),
      options,
    );
  }
}
