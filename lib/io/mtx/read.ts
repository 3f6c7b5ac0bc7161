// Matrix Market: a banner, a line of sizes, and then one entry to a line.
import { checkEntries, newArray } from '../../core/arrays.js';
import { maxDimension } from '../../core/checks.js';
import { describe, tooLarge } from '../../core/errors.js';
import { Matrix, view } from '../../core/matrix.js';
import { type SparseMatrix, trustedSparse } from '../../core/sparse.js';
import { CompressedRows, newIndices, type Triplets } from '../../core/triplets.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { Input } from '../bytes/input.js';
import { checkDimensions, fault, plural } from '../fault.js';
import type { MemoryLimit } from '../memory-limit.js';
import { whyNotANumber } from '../text/cell-kinds.js';
import type { Field } from '../text/field.js';
import { parseText } from '../text/numbers.js';
import { FieldSplitter, type RowReader, readText, takeLines } from '../text/splitter.js';

export const mtxBanner = /^(\s*)%%?MatrixMarket\b([^\r\n]*)/i;

interface MtxKind {
  coordinate: boolean;
  pattern: boolean;
  /** The factor between A[j, i] and a stored A[i, j]: 1, −1, or 0 where all entries are stored. */
  mirror: number;
}

function parseBanner(opening: string): MtxKind {
  const match = mtxBanner.exec(opening);
  if (!match) throw fault('a Matrix Market file must start with a %%MatrixMarket line', 1);
  const line = match[1].split(/\r\n?|\n/).length;
  const rest = Buffer.from(match[2], 'latin1').toString();
  // SciPy has a word of its own for unsigned integers.
  const words = rest.trim().toLowerCase().replace('unsigned-integer', 'integer').split(/\s+/);
  const refused = words.filter((word) => word === 'complex' || word === 'hermitian');
  if (refused.length > 0) throw fault(`this matrix is ${refused.join(' ')}; only real ones are read`, line);

  const word = (index: number, name: string, choices: string[]) => {
    if (choices.includes(words[index])) return words[index];
    const found = words[index] ? describe(words[index]) : 'nothing';
    throw fault(`the banner's ${name} must be ${choices.join(' or ')}; found ${found}`, line);
  };
  word(0, 'object', ['matrix']);
  const coordinate = word(1, 'format', ['coordinate', 'array']) === 'coordinate';
  const pattern =
    word(2, 'field', ['real', 'double', 'integer', ...(coordinate ? ['pattern'] : [])]) === 'pattern';
  const symmetry = word(3, 'symmetry', ['general', 'symmetric', 'skew-symmetric']);
  if (words.length > 4) throw fault(`the banner has an extra word, ${describe(words[4])}`, line);
  return { coordinate, pattern, mirror: symmetry === 'general' ? 0 : symmetry === 'symmetric' ? 1 : -1 };
}

/** Where the entries go, once the sizes are known. */
interface Body {
  add(numbers: Float64Array, line: number): void;
  result(): Matrix | Triplets;
}

function checkPosition(index: number, size: number, line: number, column: number): void {
  if (Number.isInteger(index) && index >= 1 && index <= size) return;
  const name = column === 1 ? 'row' : 'column';
  throw fault(`the ${name} index must be an integer from 1 to ${size}; found ${index}`, line, column);
}

function* toSparse(triplets: Triplets): Task<SparseMatrix> {
  const { rows, cols } = triplets;
  const A = new CompressedRows(triplets, -0);
  for (const [length, work] of A.loops) yield* inSlices(length, work);
  const entries = { indices: A.indices.subarray(0, A.nnz), data: A.data.subarray(0, A.nnz) };
  return trustedSparse({ rows, cols, indptr: A.indptr, ...entries, order: 'row' });
}

function coordinateBody({ pattern, mirror }: MtxKind, rows: number, cols: number, count: number): Body {
  const capacity = mirror ? 2 * count : count;
  const rowOf = newIndices(capacity);
  const columnOf = newIndices(capacity);
  const values = newArray('float64', capacity);
  let stored = 0;
  const store = (i: number, j: number, value: number) => {
    rowOf[stored] = i;
    columnOf[stored] = j;
    values[stored++] = value;
  };
  let triangle = 0;
  return {
    result: () => ({ rows, cols, rowOf, columnOf, values: values.subarray(0, stored) }),
    add(numbers, line) {
      const i = numbers[0];
      const j = numbers[1];
      const value = pattern ? 1 : numbers[2];
      checkPosition(i, rows, line, 1);
      checkPosition(j, cols, line, 2);
      store(i - 1, j - 1, value);
      if (!mirror || i === j) return;
      // Mirroring a file that lists both triangles would double its entries.
      triangle ||= Math.sign(i - j);
      if (triangle !== Math.sign(i - j))
        throw fault(
          'a symmetric or skew-symmetric file lists one triangle, but this has entries in both',
          line,
        );
      store(j - 1, i - 1, mirror * value);
    },
  };
}

/** Entries come column by column: all of each, or what lies from the diagonal (skew: below it) down. */
function arrayBody({ mirror }: MtxKind, rows: number, cols: number): Body {
  const data = newArray('float64', rows, cols);
  const top = (column: number) => (mirror === 0 ? 0 : mirror > 0 ? column : column + 1);
  let [i, j] = [top(0), 0];
  return {
    result: () => view(data, rows, cols, 'row'),
    add(numbers) {
      data[i * cols + j] = numbers[0];
      if (mirror) data[j * cols + i] = mirror * numbers[0];
      if (++i === rows) i = top(++j);
    },
  };
}

interface Sizes {
  rows: number;
  cols: number;
  /** The entries that the file lists. */
  promised: number;
  line: number;
}

const fieldsPerEntry = (kind: MtxKind) => (!kind.coordinate ? 1 : kind.pattern ? 2 : 3);

function* readSizes(input: Input, kind: MtxKind, limit: MemoryLimit): Task<Sizes> {
  let [text, line] = ['', 0];
  yield* takeLines(input, (next) => {
    line++;
    text = next.replace(/%.*/s, '').trim();
    return text === '';
  });
  if (text === '') throw fault('the file ends before its size line');
  const sizes = text.split(/\s+/).map((word) => parseText(word) ?? -1);
  if (
    sizes.length !== (kind.coordinate ? 3 : 2) ||
    !sizes.every((size) => Number.isInteger(size) && size >= 0)
  ) {
    const expected = kind.coordinate ? 'rows, columns and entries' : 'rows and columns';
    throw fault(`the size line must give the numbers of ${expected}`, line);
  }
  const [rows, cols, count] = sizes.map(Math.abs);
  checkDimensions(rows, cols);
  if (kind.mirror && rows !== cols)
    throw fault(`a symmetric or skew-symmetric matrix must be square; found ${rows} × ${cols}`, line);
  if (!kind.coordinate) checkEntries(rows, cols);
  else if (count * (kind.mirror ? 2 : 1) > maxDimension)
    throw tooLarge(`line ${line}: a sparse matrix may have ${maxDimension} entries, mirrored ones included`);

  const promised = kind.coordinate ? count : kind.mirror ? (rows * (rows + kind.mirror)) / 2 : rows * cols;
  // Each number takes a digit and a separator at least. The slack lets a small file say where it falls short.
  const needed = 2 * fieldsPerEntry(kind) * promised - 64;
  const stored = kind.mirror ? 2 * promised : promised;
  // Triplets are sorted into rows, with a counter for each row, and for as many columns as they can fill.
  const bytes = kind.coordinate ? 32 * stored + 4 * (rows + Math.min(cols, 8 * stored)) : 8 * rows * cols;
  const what = `this ${rows} × ${cols} matrix`;
  const held = yield* input.remaining(needed, () => limit.require(bytes + needed, what));
  if (held < needed)
    throw fault(`the size line promises ${promised} entries, more than ${held} bytes can hold`, line);
  limit.requireProportion(bytes, Math.max(0, needed), what);
  limit.require(bytes, what);
  return { rows, cols, promised, line };
}

class EntryReader implements RowReader {
  private readonly numbers = new Float64Array(3);
  private found = 0;

  constructor(
    private readonly body: Body,
    private readonly width: number,
    private readonly promised: number,
    private lastLine: number,
  ) {}

  field(field: Field): void {
    const value = field.number() ?? parseText(field.text());
    if (value === undefined) throw fault(whyNotANumber(field.text()), field.line, field.column);
    if (field.column <= this.numbers.length) this.numbers[field.column - 1] = value;
  }

  endRow(fields: number, line: number): void {
    this.lastLine = line;
    if (fields !== this.width) {
      const expected = ['one value', 'a row and a column', 'a row, a column and a value'][this.width - 1];
      throw fault(`an entry must be ${expected}; found ${plural(fields, 'field')}`, line);
    }
    if (++this.found > this.promised)
      throw fault(`there are more entries than the ${this.promised} that the size line promises`, line);
    this.body.add(this.numbers, line);
  }

  finish(): Matrix | Triplets {
    if (this.found === this.promised) return this.body.result();
    const cause = `the file ends after ${this.found} of the ${this.promised} entries that the size line promises`;
    throw fault(cause, this.lastLine);
  }
}

export function* readMtx(input: Input, limit: MemoryLimit): Task<Matrix | SparseMatrix> {
  const kind = parseBanner((yield* input.peek(tuning.pieceBytes)).toString('latin1'));
  const { rows, cols, promised, line } = yield* readSizes(input, kind, limit);
  const body = kind.coordinate ? coordinateBody(kind, rows, cols, promised) : arrayBody(kind, rows, cols);
  const reader = new EntryReader(body, fieldsPerEntry(kind), promised, line);
  const syntax = { delimiter: ' ', quotes: false, comment: '%', firstLine: line + 1 };
  yield* readText(input, new FieldSplitter(syntax, reader));
  const result = reader.finish();
  return result instanceof Matrix ? result : yield* toSparse(result);
}
