// Matrix Market: a banner, a line of sizes, and then one entry to a line.
import { checkEntries, newArray } from '../core/arrays.js';
import { maxDimension } from '../core/checks.js';
import { tooLarge } from '../core/errors.js';
import { type Matrix, view } from '../core/matrix.js';
import type { SparseMatrix } from '../core/sparse.js';
import type { Task } from '../kernels/task.js';
import { type Field, FieldSplitter, type RowReader } from './fields.js';
import { fault } from './file.js';
import { type MtxKind, parseBanner } from './mtx-banner.js';
import { whyNotANumber } from './numbers.js';
import { checkDimensions } from './shape.js';
import { readText, type TextFile } from './text.js';
import { Triplets } from './triplets.js';

/** Where the entries go, once the sizes are known. */
interface Body {
  add(numbers: Float64Array, line: number): void;
  result: Matrix | Triplets;
}

function checkPosition(index: number, size: number, line: number, column: number): void {
  if (Number.isInteger(index) && index >= 1 && index <= size) return;
  const name = column === 1 ? 'row' : 'column';
  throw fault(`the ${name} index must be an integer from 1 to ${size}; found ${index}`, line, column);
}

function coordinateBody({ pattern, mirror }: MtxKind, rows: number, cols: number, count: number): Body {
  const triplets = new Triplets(rows, cols, mirror ? 2 * count : count);
  let triangle = 0;
  return {
    result: triplets,
    add(numbers, line) {
      const i = numbers[0];
      const j = numbers[1];
      const value = pattern ? 1 : numbers[2];
      checkPosition(i, rows, line, 1);
      checkPosition(j, cols, line, 2);
      triplets.add(i - 1, j - 1, value);
      if (!mirror || i === j) return;
      // Mirroring a file that lists both triangles would double its entries.
      triangle ||= Math.sign(i - j);
      if (triangle !== Math.sign(i - j))
        throw fault(
          'a symmetric or skew-symmetric file lists one triangle, but this has entries in both',
          line,
        );
      triplets.add(j - 1, i - 1, mirror * value);
    },
  };
}

/** Entries come column by column: all of each, or what lies from the diagonal (skew: below it) down. */
function arrayBody({ mirror }: MtxKind, rows: number, cols: number): Body {
  const data = newArray('float64', rows, cols);
  const top = (column: number) => (mirror === 0 ? 0 : mirror > 0 ? column : column + 1);
  let [i, j] = [top(0), 0];
  return {
    result: view(data, rows, cols, 'row'),
    add(numbers) {
      data[i * cols + j] = numbers[0];
      if (mirror) data[j * cols + i] = mirror * numbers[0];
      if (++i === rows) i = top(++j);
    },
  };
}

class MtxReader implements RowReader {
  private readonly numbers = new Float64Array(3);
  private readonly width: number;
  private body?: Body;
  private promised = 0;
  private found = 0;
  private lastLine = 1;

  constructor(
    private readonly kind: MtxKind,
    private readonly fileSize: number,
  ) {
    this.width = !kind.coordinate ? 1 : kind.pattern ? 2 : 3;
  }

  field(field: Field): void {
    const value = field.number();
    if (value === undefined) throw fault(whyNotANumber(field.text()), field.line, field.column);
    if (field.column <= this.numbers.length) this.numbers[field.column - 1] = value;
  }

  endRow(fields: number, line: number): void {
    this.lastLine = line;
    if (!this.body) {
      this.body = this.readSizes(fields, line);
      return;
    }
    if (fields !== this.width) {
      const expected = ['one value', 'a row and a column', 'a row, a column and a value'][this.width - 1];
      throw fault(`an entry must be ${expected}; found ${fields} field${fields > 1 ? 's' : ''}`, line);
    }
    if (++this.found > this.promised)
      throw fault(`there are more entries than the ${this.promised} that the size line promises`, line);
    this.body.add(this.numbers, line);
  }

  private readSizes(fields: number, line: number): Body {
    const { kind } = this;
    const sizes = [...this.numbers.subarray(0, fields)];
    if (fields !== (kind.coordinate ? 3 : 2) || !sizes.every((size) => Number.isInteger(size) && size >= 0)) {
      const expected = kind.coordinate ? 'rows, columns and entries' : 'rows and columns';
      throw fault(`the size line must give the numbers of ${expected}`, line);
    }
    const [rows, cols, count] = sizes.map(Math.abs);
    checkDimensions(rows, cols);
    if (kind.mirror && rows !== cols)
      throw fault(`a symmetric or skew-symmetric matrix must be square; found ${rows} × ${cols}`, line);
    if (!kind.coordinate) checkEntries(rows, cols);
    else if (count * (kind.mirror ? 2 : 1) > maxDimension)
      throw tooLarge(
        `line ${line}: a sparse matrix may have ${maxDimension} entries, mirrored ones included`,
      );

    if (kind.coordinate) this.promised = count;
    else this.promised = kind.mirror ? (rows * (rows + kind.mirror)) / 2 : rows * cols;
    // Each number takes a digit and a separator at least.
    if (2 * this.width * this.promised > this.fileSize)
      throw fault(
        `the size line promises ${this.promised} entries, more than ${this.fileSize} bytes can hold`,
        line,
      );
    return kind.coordinate ? coordinateBody(kind, rows, cols, count) : arrayBody(kind, rows, cols);
  }

  finish(): Matrix | Triplets {
    if (!this.body) throw fault('the file ends before its size line');
    if (this.found === this.promised) return this.body.result;
    const cause = `the file ends after ${this.found} of the ${this.promised} entries that the size line promises`;
    throw fault(cause, this.lastLine);
  }
}

export function* readMtx(file: TextFile): Task<Matrix | SparseMatrix> {
  const reader = new MtxReader(parseBanner(file.opening), file.size);
  yield* readText(file, new FieldSplitter({ delimiter: ' ', quotes: false, comment: '%' }, reader));
  const result = reader.finish();
  return result instanceof Triplets ? yield* result.toSparse() : result;
}
