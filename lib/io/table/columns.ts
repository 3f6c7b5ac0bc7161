// A table of typed columns, as JSON, Parquet and Arrow each present theirs to the one assembler.
import type { Task } from '../../kernels/task.js';
import type { Scratch } from './scratch.js';

export interface Column {
  name?: string;
  /** A vector is a list of numbers in each row. Booleans are numbers, and dates are text. */
  kind: 'number' | 'vector' | 'text' | 'other';
  /** Whether float32 holds its numbers exactly. */
  isSingle?: boolean;
  /** Whether it names the rows, whatever it holds. */
  isIndex?: boolean;
  /** The length of its vectors, if its type fixes that. */
  width?: number;
}

/** A schema with types nested deeper than this would only exhaust the stack. */
export const deepestColumn = 64;

/** A null is a missing cell. */
export type Value = number | bigint | boolean | string | null;

/** Consecutive values. A typed array, which has no nulls, is copied fastest. */
export type Run = ArrayLike<Value>;

/** Some rows of one column. */
export interface Cells {
  /** One value for each row, or the entries of their vectors end to end. */
  runs: Run[];
  /** For vectors, the entries in each row. A missing vector has none. */
  lengths?: Int32Array;
}

/** Gives the next `count` rows of a column. */
export type Cursor = (count: number) => Task<Cells>;

/** Rows that are stored together. */
export interface Batch {
  rows: number;
  /** The bytes of the file that stand for these rows. */
  bytes: number;
  /** A cursor at the first of them. */
  open(column: number): Cursor;
  /** The memory of its cursors. */
  scratch?: Scratch;
  /** In a text file, the line on which each starts. */
  lines?: number[];
}

/** Values from `start` up to `end`, without a copy where that can be. */
export function sliceOf(run: Run, start: number, end: number): Run {
  return Array.isArray(run) ? run.slice(start, end) : (run as Float64Array).subarray(start, end);
}

/** Marks the columns that pandas wrote for its index. It lists them in the JSON of a file's metadata. */
export function markPandasIndex(columns: Column[], metadata: string | undefined): void {
  let listed: unknown;
  try {
    listed = JSON.parse(metadata ?? '{}').index_columns;
  } catch {
    // The key is not pandas' own, then.
  }
  const names = new Set(Array.isArray(listed) ? listed : []);
  for (const column of columns) column.isIndex = names.has(column.name) && column.kind !== 'other';
}
