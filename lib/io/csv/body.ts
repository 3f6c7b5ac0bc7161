// The rows of data in a table. A column is numbers or text throughout, as its first filled cell is.
import { plural } from '../fault.js';
import { misspelling, statusFlag } from '../text/cell-kinds.js';
import type { Field } from '../text/field.js';
import { scanNumber, scanned } from '../text/numbers.js';
import type { RowReader } from '../text/splitter.js';
import { Complaints } from './complaints.js';
import { unguarded } from './formula.js';
import { partsOf } from './notation.js';
import { NumberList } from './number-list.js';
import { type BodyPlan, role } from './plan.js';
import { TextList } from './text-list.js';
import type { TextStore } from './text-store.js';
import { CellValues } from './values.js';

/** A spreadsheet's height. They become cells in one go, which must stay short. */
const maxBlankLines = 1 << 20;

/** A column of text apart from its cells: its entries in two maps, its array, and its object in the result. */
const textColumnBytes = 512;

/** A quick test that spares most names and dates the full one. */
const mayBeNumber = /^[\d\s.,'’+−-]+([ed][\d\s+−-]+)?$/i;

/** Thrown at a row whose cells for numbers are all empty. It is data only if what follows shows that it is no note. */
export class EmptyRow extends Error {}

export class BodyReader implements RowReader {
  rows = 0;
  /** How many of them have been taken away. */
  taken = 0;
  lastLine = 0;
  /** Down to this line, rows without numbers are known to be data. */
  trustedLine = 0;
  /** Row by row, the fields that have a slot. */
  numbers: NumberList;
  /** How many of them a row has. The first row decides. */
  rowLength = 0;
  /** The cells of the columns that are text, or may yet be, down to the last that is not empty. */
  readonly texts = new Map<number, TextList>();
  readonly values: CellValues;
  private readonly complaints: Complaints;
  private readonly roles: Uint8Array;
  /** The rows up to `lastLine`. Blank lines below it may have added more. */
  private endedRows = 0;
  /** What the row has had so far. */
  private emptyCells = 0;
  private hasNumbers = false;
  /** The first filled cell of each column of text. */
  private readonly firstTexts = new Map<number, { text: string; line: number }>();

  constructor(
    readonly plan: BodyPlan,
    readonly store: TextStore,
  ) {
    this.roles = plan.roles;
    this.numbers = new NumberList(plan.dtype, store.limit);
    this.complaints = new Complaints(plan);
    this.values = new CellValues(plan, this.complaints);
  }

  /** How many more `maxRows` allows. */
  get rowsWanted(): number {
    return (this.plan.options.maxRows ?? Number.POSITIVE_INFINITY) - this.rows;
  }

  field(field: Field): void {
    const { roles, numbers, plan } = this;
    const j = field.column - 1;
    const isEmpty = field.end === field.start;
    if (isEmpty) this.emptyCells++;
    if (j >= roles.length) {
      if (field.text() === '') return;
      throw this.complaints.ragged(
        `more than ${plural(j, 'field')}`,
        this.rows === 0,
        field.line,
        field.column,
      );
    }
    if (roles.length === 1) this.readBlankLines(field.line);
    if (this.rowsWanted === 0) return;
    if (roles[j] === role.vector) {
      for (const entry of this.values.vector(field, plan.lengths.get(j) as number)) numbers.push(entry);
    } else {
      const value = this.cell(field);
      if (this.rows === 0) this.settleSlot(j);
      if (plan.slots[j]) numbers.push(value);
    }
    this.hasNumbers ||= !isEmpty && plan.slots[j] === 1;
  }

  takeNumbers(field: Field, from: number, delimiter: number): number {
    const { roles, numbers } = this;
    const { bytes } = field;
    const { byte } = this.plan.notation;
    const mark = byte === delimiter ? -1 : byte;
    let at = from;
    while (
      this.values.takesAnyNumber &&
      field.column < roles.length - 1 &&
      roles[field.column] === role.number
    ) {
      const stop = scanNumber(bytes, at, bytes.length, mark);
      if (stop < 0 || bytes[stop] !== delimiter) break;
      numbers.push(scanned[0]);
      this.hasNumbers = true;
      field.column++;
      at = stop + 1;
    }
    return at;
  }

  /** The cell's number. Text is kept, and gives NaN. */
  cell(field: Field): number {
    const { roles, plan } = this;
    const j = field.column - 1;
    if (roles[j] === role.number || roles[j] === role.percent) return this.values.number(field);
    if (roles[j] === role.skip) return Number.NaN;
    if (roles[j] === role.open && plan.notation.quickly(field) !== undefined && this.values.takesAnyNumber)
      return this.startNumbers(field, role.number);
    const isAsked = plan.order !== undefined && plan.slots[j] === 1;
    if (field.end === field.start && !isAsked) return Number.NaN;
    const text = field.name();
    if (roles[j] === role.open && !plan.marks.has(text)) {
      const { digits, symbol } = partsOf(text);
      const isNumber = plan.notation.parse(digits, symbol) !== undefined || misspelling(digits);
      if (isAsked || (isNumber && (plan.hasFlags || !statusFlag.test(text))))
        return this.startNumbers(field, symbol === '%' ? role.percent : role.number);
      roles[j] = role.text;
      this.firstTexts.set(j, { text: unguarded(text), line: field.line });
    } else if (isAsked) return this.values.number(field);
    this.textsOf(j).push(this.label(field, text));
    return Number.NaN;
  }

  /** Whether a number in this column is an error. */
  holdsWords(j: number): boolean {
    return this.roles[j] === role.text && !this.plan.order;
  }

  /** What is kept of a cell of text. */
  label(field: Field, text = field.name()): string {
    if (this.holdsWords(field.column - 1) && mayBeNumber.test(text)) this.rejectNumber(field, text);
    return this.store.keep(unguarded(text));
  }

  private rejectNumber(field: Field, text: string): void {
    const { notation, marks } = this.plan;
    if (marks.has(text) || !Number.isFinite(notation.parse(text.trim()))) return;
    const first = this.firstTexts.get(field.column - 1) as { text: string; line: number };
    throw this.complaints.textAboveNumber(first.text, first.line, field);
  }

  private startNumbers(field: Field, as: number): number {
    const { slots, order } = this.plan;
    const j = field.column - 1;
    const isIgnored = order && !slots[j];
    if (!order && this.rows > 0 && j >= this.plan.named)
      throw this.complaints.unsuitable(field, 'is outside the columns that the header names');
    if (!isIgnored && this.rows > 0) this.rejectMissingStart(j);
    this.roles[j] = isIgnored ? role.skip : as;
    if (this.rows > 0) this.texts.delete(j);
    return isIgnored ? Number.NaN : this.values.number(field);
  }

  /** In the first row. A spreadsheet may pad every row with thousands of empty cells, which must cost nothing. */
  private settleSlot(j: number): void {
    const { slots, named, order, options } = this.plan;
    const mayFill = this.roles[j] === role.open && (!!order || (!!options.missing && j < named));
    if (!mayFill && this.roles[j] !== role.number && this.roles[j] !== role.percent) slots[j] = 0;
  }

  /** For a column that was open after the first row, and has not turned out to be text. */
  rejectMissingStart(j: number): void {
    const { options, firstLine } = this.plan;
    if (!options.missing) throw this.complaints.missing(this.texts.get(j)?.first ?? '', firstLine, j + 1);
  }

  /** A cell for every finished row that is held. */
  textsOf(j: number): TextList {
    let cells = this.texts.get(j);
    if (!cells) {
      this.store.reserve(textColumnBytes);
      cells = new TextList(this.store);
      this.texts.set(j, cells);
    }
    while (cells.length < this.rows - this.taken) cells.push(this.store.keep(''));
    return cells;
  }

  /** In a single column, a blank line between values is all that is left of an empty cell. */
  private readBlankLines(line: number): void {
    const { slots, lengths, options } = this.plan;
    if (this.rows > 0 && line - this.lastLine > maxBlankLines)
      throw this.complaints.endlessGap(maxBlankLines, this.lastLine);
    for (
      let blank = this.lastLine + 1;
      this.rows > 0 && blank < line && this.rowsWanted > 0;
      blank++, this.rows++
    ) {
      if (!options.missing) throw this.complaints.missing('', blank, 1);
      for (let k = slots[0] && (lengths.get(0) ?? 1); k > 0; k--) this.numbers.push(Number.NaN);
    }
  }

  endRow(fields: number, line: number): void {
    const { roles, plan } = this;
    if (this.rowsWanted === 0) return;
    // Only empty columns without a name, which a spreadsheet leaves at the right, may be cut off.
    for (let j = fields; j < roles.length; j++) {
      if (roles[j] !== role.open || plan.names?.[j] || (plan.order && plan.slots[j]))
        throw this.complaints.ragged(plural(fields, 'field'), this.rows === 0, line, fields + 1);
      if (this.rows === 0) this.settleSlot(j);
      if (plan.slots[j]) this.numbers.push(Number.NaN);
    }
    // A program that quotes every cell saves a blank row so, and filling it would invent a sample.
    if (plan.options.missing === 'mean' && fields > 1 && this.emptyCells === fields)
      throw this.complaints.emptyRow(line);
    if (!this.hasNumbers && this.rows > 0 && line > this.trustedLine) throw new EmptyRow();
    if (this.rows === 0) this.rowLength = this.numbers.length;
    this.endRows(this.rows + 1, line);
  }

  /** Makes the table this many rows long. Their numbers must be in place. */
  endRows(rows: number, line: number): void {
    this.rows = this.endedRows = rows;
    this.lastLine = line;
    this.emptyCells = 0;
    this.hasNumbers = false;
  }

  /** Forgets what has been read below the last whole row. */
  forgetRow(): void {
    this.endRows(this.endedRows, this.lastLine);
    const held = this.rows - this.taken;
    this.numbers.resize(held * this.rowLength);
    for (const cells of this.texts.values()) cells.shorten(held);
  }

  /** Removes the numbers of the first `count` rows that are held, and returns them. */
  takeNumbersOf(count: number): NumberList {
    const head = this.numbers;
    this.numbers = head.splitOff(count * this.rowLength);
    return head;
  }
}
