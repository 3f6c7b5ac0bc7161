// The options of readMatrix.
import type { DType } from '../core/arrays.js';
import type { RunOptions } from '../core/options.js';

/** What `readMatrix` reads. */
export const formats = [
  'csv',
  'json',
  'jsonl',
  'npy',
  'npz',
  'safetensors',
  'parquet',
  'arrow',
  'mtx',
  'libsvm',
] as const;
export type Format = (typeof formats)[number];

/** In order of preference. */
export const delimiters = ['\t', ';', '|', ',', ' '] as const;
export type Delimiter = (typeof delimiters)[number];

/** Names, or indices from 0 among the file's columns. Negative ones count from the end. */
type ColumnList = readonly (string | number)[];

/** The options of `readMatrix`. */
export interface ReadOptions extends RunOptions {
  /** Default: what the first bytes say, else what the name's extension says, else 'csv'. */
  format?: Format | undefined;
  /** For text without a byte-order mark, a name that TextDecoder knows. Default: UTF-8, UTF-16 or Windows-1252. */
  encoding?: string | undefined;
  /** The columns to read, in this order. Default: all that hold numbers. */
  columns?: ColumnList | undefined;
  /** Columns to ignore. */
  exclude?: ColumnList | undefined;
  /** In a table, columns to keep as text, even if they hold numbers. */
  labels?: ColumnList | undefined;
  /** CSV only. A space stands for any run of spaces and tabs. Default: detected. */
  delimiter?: Delimiter | undefined;
  /** CSV only: whether a line names the columns. Default: detected. */
  header?: boolean | undefined;
  /** CSV only: the decimal mark. The other one may then group thousands. Default: detected. */
  decimal?: '.' | ',' | undefined;
  /** CSV only: exactly how many lines come before the header or the data. Default: detected. */
  skipLines?: number | undefined;
  /** CSV only: exactly how many lines at the end are not part of the table. Default: detected. */
  skipFooter?: number | undefined;
  /** The column that holds a vector in each row, or the array to read of a file that has several. Default: detected. */
  field?: string | undefined;
  /** The precision of the matrix. Default: float32 where the file stores nothing wider, and otherwise float64. */
  dtype?: DType | undefined;
  /** Stop after this many rows of data, which are counted before `missing` drops any. Default: read them all. */
  maxRows?: number | undefined;
  /**
   * What to do about missing cells and NaN: leave out the row, put the column's mean, or keep them as NaN.
   * Default: a missing cell is an error.
   */
  missing?: 'drop' | 'mean' | 'keep' | undefined;
  /** More marks for a missing cell, beside the usual ones: a text such as '***', or a number such as -999. */
  missingValues?: readonly (string | number)[] | undefined;
  /** The most memory that the read may take. Default: the host's, and not out of all proportion to the content. */
  maxBytes?: number | undefined;
}
