// A table in any of its forms, as columns that go by name.
import { isNumericArray } from '../../core/arrays.js';
import { isObject } from '../../core/checks.js';
import { badShape, describe, invalidType } from '../../core/errors.js';
import { Matrix } from '../../core/matrix.js';
import { SparseMatrix } from '../../core/sparse.js';
import { copyOf } from '../../kernels/dense.js';
import { accept } from '../../kernels/inputs.js';
import { declareInput, done, inSlices, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';

/** An array of records, an object of columns, an Arrow table, or what `readMatrix` returns. `regress` also takes a `ShardedMatrix`. */
export type TableLike = object;

/** A column as it was given: an array, or a function from a row to its cell. */
export type Cells = ArrayLike<unknown> | ((row: number) => unknown);

export interface Table {
  rows: number;
  /** A column of a matrix or a file that has no name goes by its index. */
  names: string[];
  cells(name: string): Cells;
  /** The column that names the rows, if the table says so. */
  index?: string;
}

type Named = [name: string, cells: () => Cells];

/** `measured` is the column whose length gave the rows. */
function ofColumns(
  rows: number,
  columns: Named[],
  { index, measured }: { index?: string; measured?: string } = {},
): Table {
  const byName = new Map<string, (() => Cells)[]>();
  for (const [name, cells] of columns) byName.set(name, [...(byName.get(name) ?? []), cells]);
  const cells = (name: string) => {
    const [first, ...others] = byName.get(name) ?? [];
    if (others.length > 0)
      throw badShape(`the table must have one column named ${describe(name)}; received several`);
    const found = first();
    if (typeof found === 'function' || found.length === rows) return found;
    throw badShape(
      `column ${describe(name)} must have ${rows} entries, as ${describe(measured ?? columns[0][0])} has; received ${found.length}`,
    );
  };
  return { rows, names: [...byName.keys()], cells, index };
}

/** A record may leave out a field, and that cell is missing. */
function* ofRecords(records: Record<string, unknown>[]): Task<Table> {
  const names = new Set<string>();
  const range = (start: number, end: number) => {
    let previous: string[] = [];
    for (let i = start; i < end; i++) {
      if (!isObject(records[i])) throw invalidType(`row ${i} of the table`, 'a record', records[i]);
      const keys = Object.keys(records[i]);
      for (let j = 0; j < keys.length; j++) if (keys[j] !== previous[j]) names.add(keys[j]);
      previous = keys;
    }
  };
  yield* inSlices(records.length, range, tuning.columnCost + Object.keys(records[0] ?? {}).length);
  // A record that lacks the field "constructor" must not give its prototype's.
  const cell = (name: string) =>
    name in {}
      ? (i: number) => (Object.hasOwn(records[i], name) ? records[i][name] : null)
      : (i: number) => records[i][name];
  return { rows: records.length, names: [...names], cells: cell };
}

interface ArrowColumn {
  type: { typeId: number; precision?: number; scale?: number };
  nullCount: number;
  get(row: number): unknown;
  toArray(): ArrayLike<unknown>;
}

interface ArrowTable {
  numRows: number;
  schema: { fields: { name: string }[] };
  getChildAt(index: number): ArrowColumn;
}

function arrowCells(column: ArrowColumn): Cells {
  const { typeId, precision, scale } = column.type;
  const hasFloats = typeId === 3 && precision !== 0;
  if (hasFloats && column.nullCount === 0) return column.toArray();
  if (scale === undefined) return (i) => column.get(i);
  // A decimal comes without its point.
  return (i) => column.get(i) && Number(`${column.get(i)}e${-scale}`);
}

const ofArrow = (table: ArrowTable): Table =>
  ofColumns(
    table.numRows,
    table.schema.fields.map(({ name }, j) => [name, () => arrowCells(table.getChildAt(j))]),
  );

interface File {
  matrix: unknown;
  columnNames?: string[];
  rowNames?: string[];
  labels?: { column: number; name?: string; values: string[] }[];
}

/** The columns of text go back to their places among the numbers. */
function* ofFile({ matrix, columnNames = [], rowNames, labels = [] }: File): Task<Table> {
  const A = yield* accept(matrix, 'the table');
  const { data, stride, rows } = A instanceof Matrix && A.order === 'col' ? A : yield* copyOf(A);
  const columns = Array.from({ length: A.cols }, (_, j): Named => {
    return [columnNames[j], () => data.subarray(j * stride, j * stride + rows)];
  });
  for (const { column, name = '', values } of labels.toSorted((a, b) => a.column - b.column))
    columns.splice(column, 0, [name, () => values]);
  const named = columns.map(([name, cells], j): Named => [name || String(j), cells]);
  return ofColumns(rows, named, { index: rowNames && named[0][0] });
}

const isMatrix = (value: unknown): boolean => value instanceof Matrix || value instanceof SparseMatrix;

function tableOf(source: unknown, name: string, needed?: string): Task<Table> {
  if (Array.isArray(source)) return ofRecords(source);
  if (!isObject(source) || ArrayBuffer.isView(source) || source instanceof Map || source instanceof Promise)
    throw invalidType(
      name,
      'an array of records, an object of columns, an Arrow table, or what readMatrix returns',
      source,
    );
  if (isMatrix(source)) return ofFile({ matrix: source });
  // What postMessage leaves of a matrix has its data too.
  if (isObject(source.matrix) && 'data' in source.matrix) return ofFile(source as unknown as File);
  if (typeof source.getChildAt === 'function' && isObject(source.schema))
    return done(ofArrow(source as unknown as ArrowTable));
  const entries = Object.entries(source);
  const first = entries.find(([key]) => key === needed) ?? entries.find(([, value]) => isNumericArray(value));
  if (!first || !isNumericArray(first[1])) return ofRecords([source]);
  const cellsOf = (key: string, value: unknown) => {
    if (isNumericArray(value)) return value;
    throw invalidType(`column ${describe(key)}`, 'an array', value);
  };
  const columns = entries.map(([key, value]): Named => [key, () => cellsOf(key, value)]);
  return done(ofColumns(first[1].length, columns, { measured: first[0] }));
}

/** An object is one record if its field `needed` is not an array, or without that field, if none is. */
export function* acceptTable(source: unknown, name: string, needed?: string): Task<Table> {
  const table = yield* tableOf(source, name, needed);
  yield declareInput(table.rows * table.names.length, { copy: true });
  return table;
}
