// The rows and columns of a table that a regression is fitted to.
import { badOption, badShape, describe, invalidType, outOfRange } from '../../core/errors.js';
import type { VectorLike } from '../../core/vectors.js';
import { unitScale, vectorAsColumn } from '../../kernels/inputs.js';
import { inSlices, type Task } from '../../kernels/task.js';
import type { Reductions } from '../../sources/reductions.js';
import {
  type Column,
  cellsOf,
  type Factor,
  firstValue,
  markMissing,
  type Numeric,
  readFactor,
  readNumeric,
} from './columns.js';
import type { Table } from './table.js';

/** A column's name, or its index where it has none. */
export type ColumnName = string | number;

export interface Roles {
  /** The column to explain. */
  target: ColumnName;
  /** The columns that explain it, in this order. Default: all the others. */
  predictors?: readonly ColumnName[] | undefined;
  /** Columns whose numbers are codes for categories. A column of text is categorical anyway. */
  categorical?: readonly ColumnName[] | undefined;
  /** A column, or one number for each row. None may be negative, and a row of weight 0 is left out. */
  weights?: string | VectorLike | undefined;
}

/** `scale` is the power of two that brings the largest value near 1. */
export type Scaled = Numeric & { scale: number };

/** No cell is missing here, and every level occurs. */
export interface Frame {
  /** Those that this process holds, and those of all processes. */
  rows: number;
  samples: number;
  overRows: Reductions;
  target: Scaled;
  predictors: (Scaled | Factor)[];
  weights?: Float64Array;
  /** The row of the table for each row here, if any was left out. */
  kept?: Int32Array;
  /** The rows of the table that have a missing cell. */
  dropped: number;
}

function* weightsIn(table: Table, given: string | VectorLike): Task<Numeric> {
  if (typeof given === 'string')
    return yield* readNumeric(given, cellsOf(table, given, 'weights names'), table.rows);
  const column = Array.isArray(given) ? undefined : yield* vectorAsColumn(given, 'weights');
  const length = column?.rows ?? (given as unknown[]).length;
  if (length !== table.rows)
    throw badShape(
      `weights must have ${table.rows} entries, one for each row of the table; received ${length}`,
    );
  return yield* readNumeric('weights', column ? (i) => column.get(i, 0) : (given as unknown[]), length);
}

function namesOfPredictors(table: Table, { target, predictors, categorical = [], weights }: Roles): string[] {
  const names =
    predictors?.map(String) ?? table.names.filter((name) => name !== String(target) && name !== weights);
  if (names.includes(String(target)))
    throw badOption(`predictors must not list the target, ${describe(String(target))}`);
  const repeated = names.find((name, j) => names.indexOf(name) < j);
  if (repeated !== undefined) throw badOption(`predictors lists ${describe(repeated)} twice`);
  for (const name of categorical.map(String)) {
    cellsOf(table, name, 'categorical lists');
    if (!names.includes(name))
      throw badOption(`categorical lists ${describe(name)}, which is not among the predictors`);
  }
  return names;
}

function* picked<Values extends Float64Array | Int32Array>(
  values: Values,
  kept: Int32Array | undefined,
): Task<Values> {
  if (!kept) return values;
  const chosen = (
    values instanceof Int32Array ? new Int32Array(kept.length) : new Float64Array(kept.length)
  ) as Values;
  yield* inSlices(kept.length, (start, end) => {
    for (let i = start; i < end; i++) chosen[i] = values[kept[i]];
  });
  return chosen;
}

/** With only the levels that occur, in order. The codes are changed in place. */
function* sorted({ name, levels, codes }: Factor, isNumbers: boolean, overRows: Reductions): Task<Factor> {
  const seen = new Int32Array(levels.length);
  yield* inSlices(codes.length, (start, end) => {
    for (let i = start; i < end; i++) seen[codes[i]] = 1;
  });
  const places = yield* overRows.combine('the levels in use', seen, (a, b) =>
    a.map((one, code) => one | b[code]),
  );
  const keys = isNumbers ? levels.map((level) => Number(level === 'true' || Number(level))) : levels;
  const order = [...levels.keys()]
    .filter((code) => places[code])
    .sort((a, b) => (keys[a] < keys[b] ? -1 : 1));
  for (const [place, code] of order.entries()) places[code] = place;
  yield* inSlices(codes.length, (start, end) => {
    for (let i = start; i < end; i++) codes[i] = places[codes[i]];
  });
  return { name, levels: order.map((code) => levels[code]), codes };
}

/** With the levels of all processes. The codes are changed in place. */
function* withAllLevels(own: Factor & { isNumbers: boolean }, overRows: Reductions): Task<typeof own> {
  const { name, codes, ...found } = own;
  const all = yield* overRows.combine('the levels', found, (a, b) => ({
    levels: [...new Set([...a.levels, ...b.levels])],
    isNumbers: a.isNumbers && b.isNumbers,
  }));
  if (all === found) return own;
  const codeOf = new Map(all.levels.map((level, code) => [level, code]));
  const recoded = own.levels.map((level) => codeOf.get(level) as number);
  yield* inSlices(codes.length, (start, end) => {
    for (let i = start; i < end; i++) if (codes[i] >= 0) codes[i] = recoded[codes[i]];
  });
  return { name, codes, ...all };
}

/** Whether a column of text names the rows, and so could explain anything. */
export const namesEachRow = (levels: number, rows: number): boolean => levels === rows && rows > 2;

/** More decimals than this are measurements, and not the names of categories, as a few versions or sizes may be. */
const mostDecimalLevels = 12;

/** Database drivers give decimals as text, and so does a CSV file with one stray word. A level for each would explain anything. */
function rejectNumbersAsText({ name, levels, codes }: Factor, first: number): void {
  const isDecimal = (level: string) => level.includes('.') && Number.isFinite(Number(level));
  const decimals = levels.filter(isDecimal).length;
  if (decimals <= mostDecimalLevels || 2 * decimals < levels.length) return;
  const stray = levels.findIndex((level) => Number.isNaN(Number(level)));
  const code = stray < 0 ? levels.findIndex(isDecimal) : stray;
  // It is left to a process that holds such a row.
  if (!codes.includes(code)) return;
  throw invalidType(
    `row ${first + codes.indexOf(code)} of column ${describe(name)}`,
    'a number, since the column holds decimals as text; convert it, or list it in categorical',
    levels[code],
  );
}

function* readPredictors(
  table: Table,
  roles: Roles,
  overRows: Reductions,
): Task<(Column & { isNumbers?: boolean })[]> {
  const listed = new Set(roles.categorical?.map(String));
  const columns: Column[] = [];
  const names = namesOfPredictors(table, roles);
  const given = names.map((name) => cellsOf(table, name, 'predictors lists'));
  const own: string[] = [];
  for (const cells of given) own.push(typeof (yield* firstValue(cells, table.rows)));
  const types = yield* overRows.combine('the first cells', own, (a, b) =>
    a.map((type, j) => (type === 'undefined' ? b[j] : type)),
  );
  for (const [j, name] of names.entries()) {
    const cells = given[j];
    if (!listed.has(name) && types[j] !== 'string') {
      const expected =
        types[j] === 'object'
          ? 'a number or text, unless predictors leaves the column out'
          : 'a number, as the first cell is, unless categorical lists the column';
      columns.push(yield* readNumeric(name, cells, table.rows, expected));
      continue;
    }
    const factor = yield* withAllLevels(
      yield* readFactor(name, cells, table.rows, !listed.has(name)),
      overRows,
    );
    if (!listed.has(name)) rejectNumbersAsText(factor, overRows.first);
    if (
      roles.predictors ||
      listed.has(name) ||
      !namesEachRow(factor.levels.length, overRows.whole(table.rows))
    )
      columns.push(factor);
    else if (name !== table.index)
      throw badOption(
        `column ${describe(name)} has a different text in every row, and so would explain anything; list the others in predictors, or convert it if it holds numbers`,
      );
  }
  return columns;
}

export function* frameOf(table: Table, roles: Roles, overRows: Reductions): Task<Frame> {
  const name = String(roles.target);
  const target = yield* readNumeric(
    name,
    cellsOf(table, name, 'target names'),
    table.rows,
    'a number, since that is the target',
  );
  const columns = yield* readPredictors(table, roles, overRows);
  const weights = roles.weights === undefined ? undefined : yield* weightsIn(table, roles.weights);

  const marks = new Uint8Array(table.rows);
  const read = [target, ...columns, ...(weights ? [weights] : [])];
  const sizes = new Float64Array(read.length);
  for (const [j, column] of read.entries()) {
    if ('values' in column) sizes[j] = yield* markMissing(column, marks, overRows.first);
    else
      yield* inSlices(table.rows, (start, end) => {
        for (let i = start; i < end; i++) if (column.codes[i] < 0) marks[i] = 1;
      });
  }
  const largest = yield* overRows.combine('the sizes', sizes, (a, b) =>
    a.map((size, j) => Math.max(size, b[j])),
  );
  const scales = new Map(read.map((column, j) => [column, unitScale(largest[j], 'float64')]));
  const all = new Int32Array(table.rows);
  let rows = 0;
  let incomplete = 0;
  yield* inSlices(table.rows, (start, end) => {
    for (let i = start; i < end; i++) {
      const weight = weights ? weights.values[i] : 1;
      if (weight < 0)
        throw outOfRange(
          `the weight in row ${overRows.first + i} of column ${describe(weights?.name)}`,
          'at least 0',
          weight,
        );
      incomplete += marks[i];
      if (!marks[i] && weight > 0) all[rows++] = i;
    }
  });
  const [samples, dropped] = yield* overRows.totals([rows, incomplete]);
  if (samples === 0) throw noRows(overRows.whole(table.rows), dropped, [target, ...columns]);

  const kept = rows < table.rows ? all.subarray(0, rows) : undefined;
  function* scaled(column: Numeric): Task<Scaled> {
    return { ...column, values: yield* picked(column.values, kept), scale: scales.get(column) as number };
  }
  const predictors: Frame['predictors'] = [];
  for (const column of columns)
    predictors.push(
      yield* 'values' in column
        ? scaled(column)
        : sorted({ ...column, codes: yield* picked(column.codes, kept) }, !!column.isNumbers, overRows),
    );
  return {
    rows,
    samples,
    overRows,
    target: yield* scaled(target),
    predictors,
    weights: weights && (yield* picked(weights.values, kept)),
    kept,
    dropped,
  };
}

function noRows(rows: number, dropped: number, columns: Column[]): RangeError {
  const empty = columns.find((column) =>
    'values' in column ? column.values.every(Number.isNaN) : column.levels.length === 0,
  );
  const reason =
    rows === 0
      ? 'the table has none'
      : empty
        ? `column ${describe(empty.name)} has no value`
        : dropped === rows
          ? 'each has a missing cell'
          : 'each has a missing cell or a weight of 0';
  return badShape(`there is no row to fit: ${reason}`);
}
