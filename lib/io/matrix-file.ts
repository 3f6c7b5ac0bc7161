import type { FloatArray } from '../core/arrays.js';
import type { Matrix } from '../core/matrix.js';
import type { SparseMatrix } from '../core/sparse.js';
import type { Task } from '../kernels/task.js';
import type { MemoryLimit } from './memory-limit.js';
import type { ReadOptions } from './options.js';

/** A column of text that was set aside. */
export interface LabelColumn {
  /** Its index in the file, from 0. */
  column: number;
  name?: string;
  /** One for each row of the matrix. */
  values: string[];
}

/** What `readMatrix` returns. */
export interface MatrixFile {
  /** Sparse for a Matrix Market coordinate file, LIBSVM and SciPy's .npz, and otherwise dense. */
  matrix: Matrix | SparseMatrix;
  /** One for each column of `matrix`, if the file has a header. */
  columnNames?: string[];
  /** One for each row, if the file's first column holds names. */
  rowNames?: string[];
  /** Every column of text, the row names among them. */
  labels?: LabelColumn[];
  /** In LIBSVM, the index of the first column, which is 0 or 1. */
  firstIndex?: number;
  /** The titles and comments that were found above the table. */
  preamble?: string[];
  /** Whole sentences on what the reader left out or assumed, if there is anything to say. */
  notes?: string[];
  /** With `missing: 'drop'`, the rows left out, counting the file's rows of data from 0. */
  droppedRows?: Int32Array;
  /** With `missing: 'mean'`, how many cells were filled in. */
  filledCells?: number;
}

/** What the command line needs to know as well. */
export interface PlacedFile extends MatrixFile {
  /** The index in the file of each column of `matrix`, and where negative indices count from. Default: its own. */
  placing?: { places: Int32Array; width: number };
  /** Whether the rows went to a BlockSink, and so are not here. */
  streamed?: boolean;
}

export type DenseFile = Omit<PlacedFile, 'matrix'> & { matrix: Matrix };

/** Takes the rows of a file that is too large to hold. Missing cells come as NaN. */
export interface BlockSink {
  /** Asked of what has been read, or of what a header promises, until it says yes. */
  isTooLarge(size: { rows: number; cols: number; bytes: number }): boolean;
  take(block: DenseFile): Task;
}

/** What the command line puts in. */
export interface Hooks {
  /** A model's, for `missing: 'mean'`, so that a row's scores do not depend on the rows beside it. */
  mean?: FloatArray;
  sink?: BlockSink;
  /** For a model that finds its columns by name: the numbers beside a vector stay numbers, and text alone will do. */
  everyColumn?: boolean;
}

/** What every reader is given: the caller's options, and the memory that it may take. */
export interface Reading extends ReadOptions, Hooks {
  limit: MemoryLimit;
}
