// The cells of a table's column, as numbers or as the levels of a factor.
import { dtypeOf, requireLength, typedArrayName } from '../../core/arrays.js';
import { badOption, describe, invalidType, notFiniteIn } from '../../core/errors.js';
import { nearestName } from '../../core/options.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { Cells, Table } from './table.js';

export interface Numeric {
  name: string;
  /** NaN where a cell is missing. It may be the caller's own array. */
  values: Float64Array;
  /** Whether they were float32, and so have its rounding. */
  isCoarse: boolean;
}

export interface Factor {
  name: string;
  levels: string[];
  /** The index of each row's level, or −1 where it is missing. */
  codes: Int32Array;
}

export type Column = Numeric | Factor;

const isMissing = (cell: unknown): boolean =>
  cell === undefined || cell === null || cell === '' || Number.isNaN(cell);
const reader = (cells: Cells) => (typeof cells === 'function' ? cells : (i: number) => cells[i]);
const place = (name: string, row: number): string => `row ${row} of column ${describe(name)}`;

/** `role` says what asks for the column. */
export function cellsOf(table: Table, name: string, role: string): Cells {
  if (table.rows === 0 && table.names.length === 0) return [];
  if (table.names.includes(name)) return table.cells(name);
  const near = nearestName(name, table.names);
  const known = table.names.slice(0, 12).map(describe).join(', ') + (table.names.length > 12 ? ', …' : '');
  const hint = near === undefined ? `Its columns are ${known || 'none'}.` : `Did you mean ${describe(near)}?`;
  throw badOption(`${role} ${describe(name)}, but the table has no such column. ${hint}`);
}

/** The first cell that is not missing, if there is one. */
export function* firstValue(cells: Cells, rows: number): Task<unknown> {
  const cell = reader(cells);
  let first: unknown;
  yield* inSlices(rows, (start, end) => {
    for (let i = start; i < end && isMissing(first); i++) first = cell(i);
  });
  return isMissing(first) ? undefined : first;
}

/** True and false are 1 and 0. */
export function* readNumeric(name: string, cells: Cells, rows: number, expected = 'a number'): Task<Numeric> {
  const inPlace = typedArrayName(cells) === 'Float64Array';
  const values = inPlace ? (cells as Float64Array) : new Float64Array(rows);
  const cell = reader(cells);
  const convert = (start: number, end: number) => {
    for (let i = start; i < end; i++) {
      const value = cell(i);
      if (typeof value === 'number') values[i] = value;
      else if (isMissing(value)) values[i] = Number.NaN;
      else if (typeof value === 'bigint' || typeof value === 'boolean') values[i] = Number(value);
      else throw invalidType(place(name, i), expected, value);
    }
  };
  if (!inPlace) yield* inSlices(rows, convert, tuning.cellCost);
  return { name, values, isCoarse: dtypeOf(cells) === 'float32' };
}

/** Sets `marks` at each row whose cell is missing. Gives the largest magnitude, having refused an infinite one. */
export function* markMissing({ name, values }: Numeric, marks: Uint8Array, first = 0): Task<number> {
  let largest = 0;
  yield* inSlices(marks.length, (start, end) => {
    requireLength(values, end);
    let most = largest;
    for (let i = start; i < end; i++) {
      const size = Math.abs(values[i]);
      if (size <= most) continue;
      if (Number.isNaN(size)) marks[i] = 1;
      else if (Number.isFinite(size)) most = size;
      else throw notFiniteIn(name, values[i], first + i);
    }
    largest = most;
  });
  return largest;
}

/** `codeOf` is asked once for each value, with the row in which that first stands. */
export function* readCodes(
  name: string,
  cells: Cells,
  rows: number,
  codeOf: (value: string | number | bigint | boolean, row: number) => number,
): Task<Int32Array> {
  const codes = new Int32Array(rows);
  const seen = new Map<unknown, number>();
  const cell = reader(cells);
  const range = (start: number, end: number) => {
    for (let i = start; i < end; i++) {
      const value = cell(i);
      let code = seen.get(value);
      if (code === undefined) {
        if (!isMissing(value) && ['object', 'function', 'symbol'].includes(typeof value))
          throw invalidType(place(name, i), 'text or a number', value);
        code = isMissing(value) ? -1 : codeOf(value as string, i);
        seen.set(value, code);
      }
      codes[i] = code;
    }
  };
  yield* inSlices(rows, range, tuning.cellCost);
  return codes;
}

/** Its levels are in the order in which they come. `strict` refuses any cell that is not text. */
export function* readFactor(
  name: string,
  cells: Cells,
  rows: number,
  strict: boolean,
): Task<Factor & { isNumbers: boolean }> {
  const known = new Map<string, number>();
  let isNumbers = true;
  const codes = yield* readCodes(name, cells, rows, (value, row) => {
    if (strict && typeof value !== 'string')
      throw invalidType(
        place(name, row),
        'text, as the first cell is, unless categorical lists the column',
        value,
      );
    isNumbers &&= typeof value !== 'string';
    const level = String(value);
    if (!known.has(level)) known.set(level, known.size);
    return known.get(level) as number;
  });
  return { name, levels: [...known.keys()], codes, isNumbers };
}
