// What a command declares, and what it hands back to be written and printed.
import type { FloatArray } from '../core/arrays.js';
import type { Matrix } from '../core/matrix.js';
import type { Stored } from '../kernels/inputs.js';
import type { Task } from '../kernels/task.js';
import type { Table } from './input/table.js';
import type { Stage } from './terminal/session.js';
import type { Flags, Values } from './usage/flags.js';

/** A matrix to be written. Only CSV keeps the names. */
export interface Sheet {
  matrix: Stored | FloatArray;
  columnNames?: string[];
  labels?: { name?: string; values: string[] }[];
}

/** A matrix that is made a block of rows at a time, while it is written. */
export interface Sheets {
  rows: number;
  produce(emit: (block: Sheet & { matrix: Matrix }) => Task): Task;
}

export type Output = Sheet | Sheets | string | Uint8Array;

export interface Outcome {
  /** The table that was read. */
  input?: Table;
  /** What the user must hear of, whatever is printed. */
  notes?: string[];
  summary(): string[];
  json(): object;
  /** By the flag that asks for each. */
  outputs?: Record<string, () => Output | Promise<Output>>;
}

export interface Command<F extends Flags = Flags> {
  name: string;
  /** The files that it reads. One in brackets may be left out. */
  operands: string[];
  purpose: string;
  details: string;
  flags: F;
  examples: string[];
  run(files: string[], values: Values<F>, stage: Stage): Promise<Outcome>;
}

export const command = <F extends Flags>(definition: Command<F>): Command<F> => definition;

/** Prefix1, Prefix2, … */
export const numbered = (prefix: string, length: number): string[] =>
  Array.from({ length }, (_, i) => `${prefix}${i + 1}`);
