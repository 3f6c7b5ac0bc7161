// The options of readMatrix.
import type { RunOptions } from '../core/options.js';

/** In order of preference. */
export const delimiters = ['\t', ';', '|', ',', ' '] as const;
export type Delimiter = (typeof delimiters)[number];

/** Names, or indices from 0 among the file's columns. Negative ones count from the end. */
type ColumnList = readonly (string | number)[];

export interface ReadOptions extends RunOptions {
  /** Default: what the first bytes say, else what a name ending in .mtx or .npy says, else 'csv'. */
  format?: 'mtx' | 'npy' | 'csv';
  /** For text without a byte-order mark, a name that TextDecoder knows. Default: UTF-8, UTF-16 or Windows-1252. */
  encoding?: string;
  /** The columns to read, in this order. Default: all that hold numbers. */
  columns?: ColumnList;
  /** Columns to ignore. */
  exclude?: ColumnList;
  /** CSV only: columns to keep as text, even if they hold numbers. */
  labels?: ColumnList;
  /** CSV only. A space stands for any run of spaces and tabs. Default: detected. */
  delimiter?: Delimiter;
  /** CSV only: whether a line names the columns. Default: detected. */
  header?: boolean;
  /** CSV only: the decimal mark. The other one may then group thousands. Default: detected. */
  decimal?: '.' | ',';
  /** CSV only: exactly how many lines come before the header or the data. Default: detected. */
  skipLines?: number;
  /** What to do about missing cells and NaN: leave out the row, or put the column's mean. Default: neither. */
  missing?: 'drop' | 'mean';
  /** The most memory that the read may take. Default: the host's, and not out of all proportion to the content. */
  maxBytes?: number;
}
