// Gathers rows of JSON into batches of a table. The first batch settles the columns.
import { describe, tooLarge } from '../../core/errors.js';
import { forEachColumn, giveWay, type Task } from '../../kernels/task.js';
import { listOf } from '../damage.js';
import { fault, mention, phrase, plural } from '../fault.js';
import type { PlacedFile, Reading } from '../matrix-file.js';
import { TableAssembler } from '../table/assembler.js';
import { entryName, keyOf } from '../table/choice.js';
import type { Cells, Column } from '../table/columns.js';
import { cellsOf, isHeader, kindOf } from './kinds.js';
import { mostColumns, type Row } from './row.js';
import { type Cell, nested } from './scanner.js';

/** A batch ends at this many rows, or bytes of text. Its cells are objects on the heap, which a collection must move. */
const batchRows = 2 ** 12;
const batchBytes = 2 ** 20;
/** Later batches settle nothing, and end once they have this much. Their objects then die young, and do not pile up. */
const laterBatch = { rows: 2 ** 8, bytes: 2 ** 17 };
/** The bytes of those objects for each byte of text. */
const heapPerByte = 4;
/** Short rows cost more than their bytes do, most of all before V8 has compiled the parser. */
const rowsInTurn = 2 ** 7;
/** A note lists fewer names than this. */
const mostNoted = 100;

const isPlain = (cell: Cell) => cell !== nested && !Array.isArray(cell);

/** Takes rows one by one, all of the same form. */
export class RowTable {
  /** For rows that are lists, from their first, or as pandas gives them with orient='split'. */
  names?: string[];
  /** The members that name the rows, as pandas lists them with orient='table'. */
  index: Cell[] = [];
  private rows: Row[] = [];
  private lines: number[] = [];
  private rowsAbove = 0;
  /** Where in the text the batch starts, and where it ends so far. */
  private start = 0;
  private end = 0;
  private first?: Row;
  private columns: Column[] = [];
  private table?: TableAssembler;
  /** Whether each list is taken whole, as one vector. That is much faster than a column for each entry. */
  private isVector = false;
  /** The members whose kind the first batch has shown, or that an option names. */
  private readonly settled = new Set<string>();
  private readonly late = new Set<string>();

  constructor(private readonly reading: Reading) {}

  get isFull(): boolean {
    return this.rowsAbove + this.rows.length === this.reading.maxRows;
  }

  private placeOf(i: number): string {
    return `row ${this.rowsAbove + i + 1} (line ${this.lines[i]})`;
  }

  /** Takes a row that starts on `line` and ends at byte `end`. */
  *add(row: Row, line: number, end: number): Task {
    if (
      !this.first &&
      !this.names &&
      row.form === 'list' &&
      isHeader(row.cells, this.reading.missingValues)
    ) {
      this.names = row.cells;
      this.first = row;
      return;
    }
    const bytes = this.end - this.start;
    const isEnough = this.table && this.rows.length >= laterBatch.rows && bytes >= laterBatch.bytes;
    if (isEnough || this.rows.length === batchRows || bytes >= batchBytes) yield* this.flush(false);
    if (this.rows.length % rowsInTurn === 0) yield* giveWay();
    this.first ??= row;
    const { first } = this;
    this.rows.push(row);
    this.lines.push(line);
    this.end = end;
    const refusal = (words: string) => fault(`${this.placeOf(this.rows.length - 1)}: ${words}`);
    if (row.form !== first.form) throw refusal(`this is a ${row.form}, and the first row is a ${first.form}`);
    if (row.form !== 'record' && first.form !== 'record' && row.cells.length !== first.cells.length)
      throw refusal(
        `this row has ${plural(row.cells.length, 'value')}, and the first has ${first.cells.length}`,
      );
  }

  private cellAt(row: Row, j: number): Cell | undefined {
    if (row.form === 'record') return row.members.get(this.columns[j].name as string);
    if (!this.isVector) return row.cells[j];
    return row.cells.every(isPlain) ? (row.cells as Cell) : nested;
  }

  /** Every name that the batch has. Unless it is the last, those that options ask for may yet come. */
  private memberNames(asked: Set<string | number>, isLast: boolean): string[] {
    const names = new Set<string>();
    for (const row of this.rows)
      if (row.form === 'record') for (const name of row.members.keys()) names.add(name);
    if (!isLast)
      for (const key of asked)
        if (!/^-?\d+$/.test(`${key}`) && !entryName.test(`${key}`)) names.add(`${key}`);
    return [...names];
  }

  private isPlainNumbers(): boolean {
    const { columns, exclude, labels, field } = this.reading;
    if (columns || exclude || labels || field !== undefined || this.names) return false;
    const isNumber = (cell: Cell) => typeof cell === 'number' || cell === null;
    return this.rows.every((row) => row.form === 'list' && row.cells.length > 0 && row.cells.every(isNumber));
  }

  private *settle(first: Row, isLast: boolean): Task {
    const { columns = [], exclude = [], labels = [] } = this.reading;
    const asked = new Set([...columns, ...exclude, ...labels]);
    const names = first.form === 'record' ? this.memberNames(asked, isLast) : [];
    const count = first.form === 'record' ? names.length : first.cells.length;
    if (first.form !== 'list' || this.names?.length !== count) this.names = undefined;
    this.isVector = this.isPlainNumbers();
    if (this.isVector) {
      this.columns = [{ kind: 'vector', width: count }];
      return;
    }
    if (count > mostColumns)
      throw tooLarge(`a table in JSON may have ${mostColumns} columns, unless they make a vector`);
    this.columns = Array.from({ length: count }, (_, j) => ({
      kind: 'other',
      name: names[j] ?? this.names?.[j],
    }));
    for (const [j, column] of this.columns.entries()) {
      const kind = kindOf(this.rows.map((row) => this.cellAt(row, j)));
      const isExpected = first.form !== 'record' || asked.has(column.name as string);
      column.kind = kind ?? (isExpected ? 'number' : 'other');
      column.isIndex = column.kind !== 'other' && this.index.includes(names[j]);
      if (kind || isExpected) this.settled.add(column.name as string);
      yield* giveWay();
    }
  }

  /** A member that the first batch had no value for cannot join the matrix now. */
  private checkLateMembers(i: number, takesAll: boolean): void {
    const row = this.rows[i];
    if (row.form !== 'record') return;
    for (const [name, cell] of row.members) {
      if (cell === null || this.settled.has(name)) continue;
      if (takesAll && kindOf([cell]) === 'number')
        throw fault(
          phrase`${this.placeOf(i)}: ${describe(name)} has its first value here, after the columns were settled; pass ${mention('exclude', [name])}, or list it in ${mention('columns')} and pass ${mention('missing', 'mean')}`,
        );
      if (this.late.size < mostNoted) this.late.add(name);
    }
  }

  private *cellsFrom(start: number, count: number, j: number): Task<Cells> {
    const column = this.isVector ? '' : `, column ${describe(keyOf(this.columns, j))}`;
    const misfit = (i: number, expected: string) =>
      fault(`${this.placeOf(start + i)}${column}: this should be ${expected}, as in other rows`);
    yield* giveWay();
    const cells = this.rows.slice(start, start + count).map((row) => this.cellAt(row, j));
    return cellsOf(cells, this.columns[j].kind, misfit);
  }

  private *flush(isLast: boolean): Task<TableAssembler> {
    const { first, rows, lines } = this;
    if (!first || rows.length === 0) throw fault('the file has no rows');
    this.reading.limit.takeOverhead('objects', heapPerByte * (this.end - this.start), 'this table');
    const takesAll = this.table?.choice.takesAll;
    if (takesAll === undefined) yield* this.settle(first, isLast);
    else yield* forEachColumn(rows.length, (i) => this.checkLateMembers(i, takesAll));
    this.table ??= new TableAssembler(this.columns, this.reading);
    const open = (j: number) => {
      let done = 0;
      return (count: number) => {
        done += count;
        return this.cellsFrom(done - count, count, j);
      };
    };
    yield* this.table.add({ rows: rows.length, bytes: this.end - this.start, lines, open });
    this.rowsAbove += rows.length;
    this.rows = [];
    this.lines = [];
    this.start = this.end;
    return this.table;
  }

  /** `notes` are the caller's own. */
  *finish(notes: string[]): Task<PlacedFile> {
    const table = yield* this.flush(true);
    const late =
      this.late.size > 0
        ? [`Left out what the first rows have no value for: ${listOf([...this.late])}.`]
        : [];
    return yield* table.finish([...notes, ...late]);
  }
}
