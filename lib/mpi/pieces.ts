// From the matrices and files that the ranks hold to one shard on each. They must all have the same columns.
import { type DType, newArray } from '../core/arrays.js';
import type { Storage } from '../core/description.js';
import { badShape, describe } from '../core/errors.js';
import { type Matrix, rowsOf } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import { SparseMatrix, trustedSparse } from '../core/sparse.js';
import { DiskMatrix } from '../disk/disk-matrix.js';
import type { MatrixFile } from '../io/matrix-file.js';
import { zeros } from '../kernels/dense.js';
import { inSlices, type Task } from '../kernels/task.js';
import { compressed } from '../sources/columns.js';
import { openSource } from '../sources/input.js';
import { sourceOf } from '../sources/stored.js';
import { place } from './addon.js';
import type { Call } from './call.js';
import { Runs } from './dealing.js';
import { gather } from './reductions.js';

export type Shard = Matrix | SparseMatrix | DiskMatrix;

/** What a file says beside its numbers. The text and the notes are those of this rank's rows. */
export type Names = Pick<MatrixFile, 'columnNames' | 'rowNames' | 'labels' | 'notes'>;

export interface Piece extends Names, Pick<MatrixFile, 'firstIndex'> {
  /** For errors: a rank, or a path. */
  name: string;
  matrix: Shard;
}

/** What the other ranks learn of a piece. */
interface Outline extends Pick<Piece, 'name' | 'columnNames' | 'firstIndex'> {
  rank: number;
  rows: number;
  cols: number;
  dtype: DType;
  order: Order;
  storage: Storage;
  hasRowNames: boolean;
  labels: { column: number; name?: string }[];
}

export interface Assembled {
  local: Shard;
  runs: Runs;
  storage: Storage;
  names: Names;
}

function outlineOf({ name, matrix, columnNames, rowNames, labels = [], firstIndex }: Piece): Outline {
  const { rows, cols, dtype, order, storage } =
    matrix instanceof DiskMatrix ? matrix[openSource]() : sourceOf(matrix);
  const text = { hasRowNames: !!rowNames, labels: labels.map(({ values: _, ...label }) => label) };
  return { name, rank: place.rank, rows, cols, dtype, order, storage, columnNames, firstIndex, ...text };
}

function requireAlike(model: Outline, other: Outline, axis: 0 | 1): void {
  const [lines, across] = axis === 0 ? ['rows', 'columns'] : ['columns', 'rows'];
  const refuse = (ours: string, theirs: string, advice = '') =>
    badShape(
      `the ${lines} of all ranks must be alike; ${model.name} has ${ours}, and ${other.name} has ${theirs}${advice}`,
    );
  const [ours, theirs] = [model, other].map(
    ({ labels }) => labels.map(({ column, name }) => describe(name ?? column)).join(', ') || 'none',
  );
  if (ours !== theirs)
    throw refuse(
      `${ours} for columns of text`,
      theirs,
      '. The options labels and columns say which are wanted',
    );
  const odd = [model, other]
    .map(({ columnNames = [] }) =>
      columnNames.findIndex((_, j) => model.columnNames?.[j] !== other.columnNames?.[j]),
    )
    .find((j) => j >= 0);
  const nameIn = ({ columnNames }: Outline, j: number) =>
    columnNames?.[j] === undefined ? 'no name' : describe(columnNames[j]);
  if (odd !== undefined)
    throw refuse(
      `${nameIn(model, odd)} for column ${odd}`,
      nameIn(other, odd),
      '. The option columns picks them in one order',
    );
  const areNumbered = model.firstIndex !== undefined && other.firstIndex !== undefined;
  if ((other.cols !== model.cols && !areNumbered) || other.dtype !== model.dtype)
    throw refuse(`${model.cols} ${model.dtype} ${across}`, `${other.cols} ${other.dtype} ones`);
}

/** A file's columns are as many as the highest index in it says, so those of several files must be lined up. */
function numberedColumns(outlines: Outline[]): { first: number; cols: number } {
  const first = outlines.reduce((least, { firstIndex = 0 }) => Math.min(least, firstIndex), 1);
  return {
    first,
    cols: outlines.reduce((most, { firstIndex = 0, cols }) => Math.max(most, firstIndex + cols - first), 0),
  };
}

/** A disk's limit holds for all, and the planner counts on sparse products only if every shard has them. */
function storageOf(outlines: Outline[], longestShard: number): Storage {
  const all = outlines.map(({ storage }) => storage);
  const disks = all.filter((storage) => storage.kind === 'disk');
  if (disks.length > 0) {
    const memory = Math.min(...disks.map((disk) => disk.memory));
    return { kind: 'disk', memory, onePass: disks.every((disk) => disk.onePass), longestShard };
  }
  if (all.length === 0 || !all.every((storage) => storage.kind === 'sparse'))
    return { kind: 'dense', longestShard };
  return { kind: 'sparse', nonzeros: all.reduce((sum, { nonzeros }) => sum + nonzeros, 0), longestShard };
}

function* stackSparse(
  pieces: Piece[],
  rows: number,
  dtype: DType,
  { first, cols }: { first: number; cols: number },
): Task<SparseMatrix> {
  const count = pieces.reduce((sum, { matrix }) => sum + (matrix as SparseMatrix).nnz, 0);
  const [indptr, indices, data] = [new Int32Array(rows + 1), new Int32Array(count), newArray(dtype, count)];
  let row = 0;
  for (const { matrix, firstIndex = 0 } of pieces) {
    const [S, at] = [yield* compressed(matrix as SparseMatrix, 'row'), indptr[row]];
    yield* inSlices(S.nnz, (start, end) => {
      data.set(S.data.subarray(start, end), at + start);
      for (let e = start; e < end; e++) indices[at + e] = S.indices[e] + firstIndex - first;
    });
    yield* inSlices(S.rows, (start, end) => {
      for (let i = start; i < end; i++) indptr[row + i + 1] = at + S.indptr[i + 1];
    });
    row += S.rows;
  }
  return trustedSparse({ rows, cols, indptr, indices, data, order: 'row' });
}

function* stackDense(pieces: Piece[], rows: number, like: Outline): Task<Matrix> {
  const M = zeros(like, rows, like.cols, like.order);
  let row = 0;
  for (const { matrix } of pieces) {
    yield* sourceOf(matrix as Matrix).load(0, 0, rowsOf(M, row, row + matrix.rows));
    row += matrix.rows;
  }
  return M;
}

function namesOf(pieces: Piece[], { columnNames, labels }: Outline, hasRowNames: boolean): Names {
  const joined = labels.map((label, at) => ({
    ...label,
    values: pieces.flatMap((piece) => piece.labels?.[at].values ?? []),
  }));
  const notes = pieces.flatMap(({ name, notes = [] }) => notes.map((note) => `${name}: ${note}`));
  return { columnNames, notes, labels: joined, rowNames: hasRowNames ? joined[0]?.values : undefined };
}

/** With `axis` 1 the pieces have been transposed, and so is the result. A lone piece that needs no change is not copied. */
export function* assemble(call: Call, step: string, given: Piece[], axis: 0 | 1 = 0): Task<Assembled> {
  const all = yield* gather(call, step, given.map(outlineOf));
  // An empty array has no way to say what its rows would be like.
  const [outlines, pieces] = [
    all.filter(({ rows }) => rows > 0),
    given.filter(({ matrix }) => matrix.rows > 0),
  ];
  const [model = all[0]] = outlines;
  for (const outline of outlines) requireAlike(model, outline, axis);

  const counts = Array<number>(place.size).fill(0);
  for (const { rank, rows } of outlines) counts[rank] += rows;
  const storage = storageOf(outlines, Math.max(...counts));
  const columns = numberedColumns(outlines.length > 0 ? outlines : [model]);
  const [rows, isSparse] = [
    counts[place.rank],
    pieces.length > 0
      ? pieces.every(({ matrix }) => matrix instanceof SparseMatrix)
      : storage.kind === 'sparse',
  ];
  const local =
    pieces.length === 1 && pieces[0].matrix.cols === columns.cols
      ? pieces[0].matrix
      : yield* isSparse ? stackSparse(pieces, rows, model.dtype, columns) : stackDense(pieces, rows, model);
  const names = namesOf(
    pieces,
    model,
    outlines.every(({ hasRowNames }) => hasRowNames),
  );
  return { local, runs: new Runs(counts), storage, names };
}
