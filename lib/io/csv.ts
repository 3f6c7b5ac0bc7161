// Delimited text. Once the layout is settled, every cell must be what the layout says it is.
import { newArray } from '../core/arrays.js';
import { describe } from '../core/errors.js';
import { type Matrix, view } from '../core/matrix.js';
import type { Task } from '../kernels/task.js';
import { type Delimiter, detectDelimiter } from './csv-delimiter.js';
import { type CsvLayout, detectLayout } from './csv-layout.js';
import { type Field, FieldSplitter, type RowReader } from './fields.js';
import { fault } from './file.js';
import { NumberList } from './number-list.js';
import { severalNumbers, whyNotANumber } from './numbers.js';
import { checkDimensions } from './shape.js';
import { readText, type TextFile } from './text.js';

interface Table {
  matrix: Matrix;
  columnNames?: string[];
  rowNames?: string[];
}

function nameIn(field: Field): string {
  const name = field.text();
  if (!name.includes('\ufffd')) return name;
  const cause = `${describe(name)} is in an encoding other than UTF-8; save the file as UTF-8`;
  throw fault(cause, field.line, field.column);
}

function notANumber(field: Field): RangeError {
  const text = field.text();
  const cause = severalNumbers.test(text)
    ? 'is not one number; the delimiter must be a comma, a semicolon, a tab or spaces, the same throughout'
    : 'is text; only the header and a whole first column may hold text';
  return fault(whyNotANumber(text, cause), field.line, field.column);
}

class CsvReader implements RowReader {
  private readonly values = new NumberList();
  private readonly columnNames: string[] = [];
  private readonly rowNames: string[] = [];
  private inHeader: boolean;
  private rows = 0;
  private previousLine = 0;

  constructor(private readonly layout: CsvLayout) {
    this.inHeader = layout.header;
  }

  field(field: Field): void {
    const { layout } = this;
    if (this.inHeader) {
      const column = field.column + Number(layout.shortHeader);
      if (column > (layout.rowNames ? 1 : 0) && column <= layout.lastColumn)
        this.columnNames.push(nameIn(field));
    } else if (field.column === 1 && layout.rowNames) this.addRowName(field);
    else if (field.column <= layout.lastColumn) {
      const value = field.number();
      if (value === undefined) throw notANumber(field);
      this.values.push(value);
    } else if (field.column === layout.fields && field.text() !== '') {
      const cause = `line ${layout.line} has an empty cell in this column, and missing values are not read`;
      throw fault(cause, field.line, field.column);
    }
  }

  private addRowName(field: Field): void {
    // A column of numbers whose first is mistyped must not pass for names.
    if (this.layout.rowNames === 'inferred' && Number.isFinite(field.number())) {
      const cause = `${describe(this.rowNames[0])} is text, but line ${field.line} has a number in this column`;
      throw fault(`${cause}; if it holds row names, put an empty header cell above it`, this.layout.line, 1);
    }
    this.rowNames.push(nameIn(field));
  }

  endRow(fields: number, line: number): void {
    if (this.inHeader) {
      this.inHeader = false;
      return;
    }
    const { layout } = this;
    if (fields < layout.lastColumn || fields > layout.fields) {
      const cause = `this row has ${fields} field${fields > 1 ? 's' : ''} but line ${layout.line} has ${layout.fields}`;
      throw fault(cause, line, Math.min(fields, layout.fields) + 1);
    }
    if (layout.fields === 1 && this.rows > 0 && line > this.previousLine + 1) {
      const cause = 'a blank line inside a single column may be a missing value; remove it or fill it in';
      throw fault(cause, this.previousLine + 1, 1);
    }
    this.previousLine = line;
    this.rows++;
  }

  *finish(): Task<Table> {
    const { layout, rows } = this;
    const cols = layout.lastColumn - (layout.rowNames ? 1 : 0);
    checkDimensions(rows, cols);
    const data = newArray('float64', rows, cols);
    yield* this.values.copyTo(data);
    const table: Table = { matrix: view(data, rows, cols, 'row') };
    if (layout.header) table.columnNames = this.columnNames;
    if (layout.rowNames) table.rowNames = this.rowNames;
    return table;
  }
}

export function* readCsv(file: TextFile, options: { delimiter?: Delimiter; header?: boolean }): Task<Table> {
  const delimiter = options.delimiter ?? detectDelimiter(file.opening);
  const reader = new CsvReader(yield* detectLayout(file, delimiter, options.header));
  yield* readText(file, new FieldSplitter({ delimiter, quotes: true }, reader));
  return yield* reader.finish();
}
