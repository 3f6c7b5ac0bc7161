// The rows of data in a table. A column is numbers or text throughout, as its first filled cell is.
import { describe } from '../../core/errors.js';
import { fault, mention, type Phrase, phrase, plural } from '../fault.js';
import { isMissing, misspelling } from '../text/cell-kinds.js';
import type { Field } from '../text/field.js';
import { scanNumber, scanned } from '../text/numbers.js';
import type { RowReader } from '../text/splitter.js';
import { unguarded } from './formula.js';
import type { Notation } from './notation.js';
import { NumberList } from './number-list.js';
import type { TextStore } from './text-store.js';

/**
 * 'open', with which a new array of roles is filled, has had only missing cells so far.
 * 'text' was found to be text, and 'label' declared so.
 */
export const role = { open: 0, number: 1, text: 2, label: 3, skip: 4 } as const;

export interface BodyPlan {
  /** One for each field. The reader decides those that are open. */
  roles: Uint8Array;
  /** Whether each field may hold numbers that are wanted. The reader clears those that turn out not to. */
  slots: Uint8Array;
  names?: string[];
  /** The fields that `columns` asks for. */
  order?: number[];
  /** The fields that `labels` names. */
  declared: Set<number>;
  /** Where negative indices count from. */
  width: number;
  delimiter: string;
  /** How many columns the header spans, or Infinity if there is none. */
  named: number;
  /** Whether a column that `columns` leaves out is never an error, and is kept only if it is text. */
  optional: Uint8Array;
  notation: Notation;
  firstLine: number;
  laterStart?: number;
  missing?: 'drop' | 'mean' | 'keep';
}

/** A spreadsheet's height. They become cells in one go, which must stay short. */
const maxBlankLines = 1 << 20;

/** A quick test that spares most names and dates the full one. */
const mayBeNumber = /^[\d\s.,'’+−-]+([ed][\d\s+−-]+)?$/i;

const missingOptions = phrase`${mention('missing', 'drop')} leaves out such rows, and ${mention('missing', 'mean')} fills them in`;

export class BodyReader implements RowReader {
  rows = 0;
  /** How many of them have been taken away. */
  taken = 0;
  lastLine = 0;
  /** In the row so far. */
  private emptyCells = 0;
  /** Row by row, the fields that have a slot. */
  private values: NumberList;
  /** Whether each field has a place in `values`. The first row decides. */
  readonly slots: Uint8Array;
  /** The cells of the columns that are text, or may yet be, down to the last that is not empty. */
  readonly texts = new Map<number, string[]>();
  private readonly roles: Uint8Array;
  private readonly notation: Notation;
  /** The first filled cell of each column of text. */
  private readonly firstTexts = new Map<number, { text: string; line: number }>();

  constructor(
    private readonly plan: BodyPlan,
    private readonly store: TextStore,
  ) {
    ({ roles: this.roles, notation: this.notation } = plan);
    this.values = new NumberList(store.limit);
    this.slots = plan.slots;
  }

  field(field: Field): void {
    const j = field.column - 1;
    if (field.end === field.start) this.emptyCells++;
    if (j >= this.roles.length) {
      if (field.text() !== '') throw this.ragged(`more than ${plural(j, 'field')}`, field.line, field.column);
      return;
    }
    if (this.roles.length === 1) this.readBlankLines(field.line);
    if (this.roles[j] === role.number) {
      this.values.push(this.notation.quickly(field) ?? this.unusualNumber(field));
      return;
    }
    const ignored = this.roles[j] === role.skip || field.end === field.start;
    const value = ignored ? Number.NaN : this.otherCell(field, j);
    if (this.rows === 0 && !this.mayHoldNumbers(j)) this.slots[j] = 0;
    if (this.slots[j]) this.values.push(value);
  }

  takeNumbers(field: Field, from: number, delimiter: number): number {
    const { roles, values } = this;
    const { bytes } = field;
    const mark = this.notation.byte === delimiter ? -1 : this.notation.byte;
    let at = from;
    while (field.column < roles.length - 1 && roles[field.column] === role.number) {
      const stop = scanNumber(bytes, at, bytes.length, mark);
      if (stop < 0 || bytes[stop] !== delimiter) break;
      values.push(scanned[0]);
      field.column++;
      at = stop + 1;
    }
    return at;
  }

  /** After the first row. A spreadsheet may pad every row with thousands of empty cells, which must cost nothing. */
  private mayHoldNumbers(j: number): boolean {
    const { missing, named } = this.plan;
    return this.roles[j] === role.number || (this.roles[j] === role.open && !!missing && j < named);
  }

  private unusualNumber(field: Field): number {
    const text = field.text();
    if (this.plan.missing && (text === '' || text === 'NA')) return Number.NaN;
    const value = this.notation.parse(text);
    if (value !== undefined) return value;
    if (!isMissing(text)) throw this.notANumber(field);
    if (!this.plan.missing) throw this.missing(text, field.line, field.column);
    return Number.NaN;
  }

  private otherCell(field: Field, j: number): number {
    const { roles } = this;
    const text = field.name();
    const plainlyText = roles[j] === role.label || (roles[j] === role.text && !mayBeNumber.test(text));
    if (!plainlyText && !isMissing(text)) {
      const value = this.notation.quickly(field) ?? this.notation.parse(text);
      if (roles[j] === role.open) {
        if (value !== undefined || misspelling(text)) return this.startNumbers(field, j, value);
        roles[j] = role.text;
        this.firstTexts.set(j, { text: unguarded(text), line: field.line });
      } else if (Number.isFinite(value) && !this.plan.optional[j]) {
        // A column of numbers whose first is mistyped must not pass for labels.
        const first = this.firstTexts.get(j) as { text: string; line: number };
        const cause = `${describe(first.text)} is text, but line ${field.line} has a number in this column`;
        throw this.fault(phrase`${cause}; ${this.setAside(j)}`, first.line, field.column);
      }
    }
    this.textsOf(j).push(this.store.keep(unguarded(text)));
    return Number.NaN;
  }

  get numbersHeld(): number {
    return this.values.length;
  }

  /** Removes the numbers of the first `count` rows that are held, and their cells in the given columns of text. */
  take(count: number, slots: number, columns: number[]): [NumberList, string[][]] {
    const head = this.values;
    this.values = head.splitOff(count * slots);
    const cells = columns.map((j) => this.textsOf(j));
    for (const [j, texts] of this.texts) this.texts.set(j, texts.splice(count));
    this.taken += count;
    return [head, cells];
  }

  /** A cell for every finished row that is held. */
  private textsOf(j: number): string[] {
    let cells = this.texts.get(j);
    if (!cells) {
      this.store.reserve(256);
      cells = [];
      this.texts.set(j, cells);
    }
    while (cells.length < this.rows - this.taken) cells.push(this.store.keep(''));
    return cells;
  }

  private startNumbers(field: Field, j: number, value: number | undefined): number {
    this.roles[j] = this.plan.optional[j] ? role.skip : role.number;
    if (!this.plan.optional[j]) {
      if (this.rows > 0) this.rejectMissingStart(j);
      if (value === undefined) throw this.notANumber(field);
      if (!this.slots[j])
        throw fault(
          phrase`this number is outside the columns that the header names; ${this.setAside(j)}`,
          field.line,
          j + 1,
        );
    }
    this.texts.delete(j);
    return value ?? Number.NaN;
  }

  /** For a column that was open after the first row, and has not turned out to be text. */
  rejectMissingStart(j: number): void {
    if (!this.plan.missing) throw this.missing(this.texts.get(j)?.[0] ?? '', this.plan.firstLine, j + 1);
  }

  /** In a single column, a blank line between values is all that is left of an empty cell. */
  private readBlankLines(line: number): void {
    if (this.rows > 0 && line - this.lastLine > maxBlankLines)
      throw fault(`over ${maxBlankLines} blank lines follow in a single column`, this.lastLine);
    for (let blank = this.lastLine + 1; this.rows > 0 && blank < line; blank++, this.rows++) {
      if (!this.plan.missing) throw this.missing('', blank, 1);
      if (this.slots[0]) this.values.push(Number.NaN);
    }
  }

  endRow(fields: number, line: number): void {
    const { roles, plan } = this;
    // A program that quotes every cell saves a blank row so, and filling it would invent a sample.
    if (plan.missing === 'mean' && fields > 1 && this.emptyCells === fields)
      throw fault(
        phrase`every cell of this row is empty; remove it, or pass ${mention('missing', 'drop')}`,
        line,
      );
    this.emptyCells = 0;
    // Only empty columns without a name, which a spreadsheet leaves at the right, may be cut off.
    for (let j = fields; j < roles.length; j++) {
      if (roles[j] !== role.open || plan.names?.[j])
        throw this.ragged(plural(fields, 'field'), line, fields + 1);
      if (this.rows === 0 && !this.mayHoldNumbers(j)) this.slots[j] = 0;
      if (this.slots[j]) this.values.push(Number.NaN);
    }
    this.lastLine = line;
    this.rows++;
  }

  /** What is wrong in the first lines may be that they are notes. */
  private fault(message: Phrase, line: number, column: number): RangeError {
    const { laterStart = 0 } = this.plan;
    const advice = phrase`; if the table starts at line ${laterStart}, pass ${mention('skipLines', laterStart - 1)}`;
    return fault(line <= laterStart ? [message, advice] : message, line, column);
  }

  private ragged(count: string, line: number, column: number): RangeError {
    const { plan, roles } = this;
    const model = this.rows > 0 ? `line ${plan.firstLine}` : 'the header';
    const cause = `this row has ${count} but ${model} has ${roles.length}`;
    const single = roles.length <= 2 ? phrase`, or ${mention('decimal', ',')} for a single column` : '';
    const hint = phrase`; a decimal comma or a comma in text needs quotes${single}`;
    return this.fault(phrase`${cause}${plan.delimiter === ',' ? hint : ''}`, line, column);
  }

  private missing(text: string, line: number, column: number): RangeError {
    const name = this.plan.names?.[column - 1];
    const where = name ? ` under ${describe(name)}` : '';
    const cause =
      text.trim() === '' ? `the cell${where} is empty` : `${describe(text)}${where} marks a missing value`;
    return fault(phrase`${cause}; ${missingOptions}`, line, column);
  }

  private setAside(j: number): Phrase {
    const key = this.plan.names?.[j]?.slice(0, 200) || j;
    const words = phrase`or pass ${mention('labels', [key])} to keep the column as text or ${mention('exclude', [key])} to ignore it`;
    return ['correct the cell, ', { topic: 'setAside', words }];
  }

  private notANumber(field: Field): RangeError {
    const text = field.text();
    const { cause, remedy } = misspelling(text) ?? { cause: 'is text in a column of numbers' };
    const advice = remedy ?? ['; ', this.setAside(field.column - 1)];
    return this.fault(phrase`${describe(text)} ${cause}${advice}`, field.line, field.column);
  }
}
