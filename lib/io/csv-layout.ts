// Decides from the first two rows of a table whether it has a header and row names.
// A row or a column is set aside only on clear evidence. Doubt is an error, since a guess could drop data.
import { describe } from '../core/errors.js';
import type { Task } from '../kernels/task.js';
import type { Delimiter } from './csv-delimiter.js';
import { type Field, FieldSplitter } from './fields.js';
import { fault } from './file.js';
import { misspelling, severalNumbers } from './numbers.js';
import { readText, type TextFile } from './text.js';

export interface CsvLayout {
  header: boolean;
  /** The header has no cell above the row names, as R writes it. */
  shortHeader: boolean;
  /** 'declared' by the header, in which case they may be numbers, or 'inferred' from being text. */
  rowNames?: 'declared' | 'inferred';
  /** The fields in each row of data, and the line of the first such row. */
  fields: number;
  line: number;
  /** The last field that holds data. It is one before the end if each row ends in a delimiter. */
  lastColumn: number;
}

/** What the decision needs to know of a row, gathered as it passes because it may be very long. */
class RowSummary {
  line = 0;
  fields = 0;
  first = { text: '', quoted: false, isNumber: false, isName: false };
  endsEmpty = false;
  empties = 0;
  numbers = 0;
  /** The first name after column 1. */
  name?: { text: string; column: number };
  /** These describe the numbers in the row. */
  quoted = true;
  integers = true;
  increasing = true;
  years = true;
  countsFromZero = true;
  private previous = -Infinity;

  add(field: Field): void {
    const value = field.number();
    const text = value === undefined || field.column === 1 ? field.text() : undefined;
    const isName = (!this.name || field.column === 1) && value === undefined && !misspelling(text ?? '');
    if (field.column === 1) {
      this.line = field.line;
      this.first = { text: text ?? '', quoted: field.quoted, isNumber: value !== undefined, isName };
    } else if (isName) this.name = { text: text ?? '', column: field.column };
    this.fields = field.column;
    this.endsEmpty = text === '' && field.column > 1;
    if (text === '') this.empties++;
    if (value === undefined) return;
    this.quoted &&= field.quoted;
    this.integers &&= /^[+-]?\d+$/.test(field.text());
    this.increasing &&= value > this.previous;
    this.years &&= value >= 1800 && value <= 2200;
    this.countsFromZero &&= this.integers && value === this.numbers;
    this.previous = value;
    this.numbers++;
  }

  /** The fields, not counting what follows a final delimiter. */
  get width(): number {
    return this.fields - Number(this.endsEmpty);
  }
}

const settle = 'pass header: true if this line names the columns, or header: false if it is data';

/** Whether a row of numbers may well be labels: years, wavelengths, or the 0, 1, 2, … of a data frame. */
function resemblesLabels(top: RowSummary, next: RowSummary): boolean {
  if (top.quoted && !next.quoted) return true;
  if (!top.first.isName) return top.numbers >= 3 && top.countsFromZero && !next.integers;
  if (top.integers && top.years && !next.years) return true;
  if (!top.increasing) return false;
  return (top.numbers >= 2 && top.integers && !next.integers) || (top.numbers >= 6 && !next.increasing);
}

function hasHeader(top: RowSummary, next: RowSummary | undefined): boolean {
  if (top.numbers === 0) return top.width === 1 ? top.first.isName : top.name !== undefined;
  if (!next) return false;
  if (top.first.text === '' && top.numbers === top.width - 1) {
    // A data frame with its default labels, or else a row that lacks its first value.
    if (top.countsFromZero && (next.first.text === '0' || next.first.isName)) return true;
    throw fault(`the cell is empty, and missing values are not read; ${settle}`, top.line, 1);
  }
  const name = top.name ?? (top.first.isName && next.first.isNumber && { text: top.first.text, column: 1 });
  // Text that recurs below is a column of text, which the reader reports.
  if (name && name.column !== next.name?.column)
    throw fault(
      `${describe(name.text)} is text in a line that also has numbers; ${settle}`,
      top.line,
      name.column,
    );
  if (!name && resemblesLabels(top, next)) throw fault(`these numbers look like labels; ${settle}`, top.line);
  return false;
}

function mismatch(top: RowSummary, next: RowSummary, delimiter: Delimiter): RangeError {
  const counts = `this line has ${top.width} field${top.width === 1 ? '' : 's'} but line ${next.line} has ${next.width}`;
  const commas = delimiter === ',' && next.width > top.width && !next.name;
  const causes = `remove it if it is a title, a comment or metadata${
    commas ? ', and check that no number has a decimal comma or a thousands separator' : ''
  }`;
  return fault(`${counts}; ${causes}`, top.line, Math.min(top.width, next.width) + 1);
}

/** A spreadsheet pads a title with empty cells, so the count of fields does not give it away. */
function rejectPreamble(top: RowSummary, next: RowSummary): void {
  if (top.numbers > 0 || !(top.first.isName || top.name)) return;
  const advice = 'remove titles, comments, units and metadata, so that one header at most precedes the data';
  if (top.first.isName && top.fields > 1 && top.empties === top.fields - 1 && next.width > 1)
    throw fault(`${describe(top.first.text)} is alone on its line; ${advice}`, top.line, 1);
  const name = next.name ?? (next.width === 1 && next.first.isName && { text: next.first.text, column: 1 });
  if (name && next.numbers === 0 && !severalNumbers.test(name.text))
    throw fault(`${describe(name.text)} is in a second line of text; ${advice}`, next.line, name.column);
}

function decide(rows: RowSummary[], delimiter: Delimiter, option: boolean | undefined): CsvLayout {
  const [top, next] = rows as [RowSummary?, RowSummary?];
  if (!top) throw fault('the file is empty');
  if (next && option !== false) rejectPreamble(top, next);
  const hasText = top.name !== undefined || top.first.isName;
  const uneven = next !== undefined && top.fields !== next.fields && top.width !== next.width;
  // Above one column, a lone word may as well be a title, or sit above numbers with decimal commas.
  const shortHeader =
    uneven &&
    next.width === top.width + 1 &&
    (next.first.isName || (next.first.quoted && !next.quoted) || (option === true && delimiter === '\t')) &&
    (option ?? (top.numbers === 0 && hasText && !next.name && (top.width > 1 || top.first.quoted)));
  if (
    uneven &&
    !shortHeader &&
    (option ?? (hasText && !(top.first.isName && next.first.isName && top.numbers > 0)))
  )
    throw mismatch(top, next, delimiter);

  const header = shortHeader || (option ?? (!uneven && hasHeader(top, next)));
  const data = header ? next : top;
  if (!data) throw fault('this line is not numbers, and no rows of data follow it', top.line);
  const declared = shortHeader || (header && top.first.text === '' && top.width > 1);
  const lastColumnNamed = header && top.width + Number(shortHeader) === data.fields;
  const lastColumn = lastColumnNamed || (!header && next?.width === data.fields) ? data.fields : data.width;
  const inferred = data.first.isName && lastColumn > 1;
  const rowNames = declared ? 'declared' : inferred ? 'inferred' : undefined;
  return { header, shortHeader, rowNames, fields: data.fields, line: data.line, lastColumn };
}

export function* detectLayout(file: TextFile, delimiter: Delimiter, header?: boolean): Task<CsvLayout> {
  const rows: RowSummary[] = [];
  let row = new RowSummary();
  const splitter = new FieldSplitter(
    { delimiter, quotes: true },
    {
      field(field) {
        if (rows.length < 2) row.add(field);
      },
      endRow() {
        if (rows.length === 2) return;
        rows.push(row);
        row = new RowSummary();
      },
    },
  );
  yield* readText(file, splitter, () => rows.length === 2);
  return decide(rows, delimiter, header);
}
