// Matrix Market: a banner, a line of sizes, and then one entry to a line.
import { bytesPerEntry, checkEntries, type DType, newArray } from '../../core/arrays.js';
import { maxDimension } from '../../core/checks.js';
import { describe, tooLarge } from '../../core/errors.js';
import { Matrix, view } from '../../core/matrix.js';
import { newIndices, type Triplets } from '../../core/triplets.js';
import type { Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { Input } from '../bytes/input.js';
import { checkDimensions, fault, plural } from '../fault.js';
import { LastLine } from '../last-line.js';
import type { MatrixFile, Reading } from '../matrix-file.js';
import { beyondFloat32 } from '../missing.js';
import { whyNotANumber } from '../text/cell-kinds.js';
import type { Field } from '../text/field.js';
import { parseText } from '../text/numbers.js';
import { FieldSplitter, type RowReader, readText, takeLines } from '../text/splitter.js';
import { toSparse, tripletBytes } from '../triplets.js';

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
    word(2, 'field', ['real', 'double', 'float', 'integer', ...(coordinate ? ['pattern'] : [])]) ===
    'pattern';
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

function coordinateBody(
  { pattern, mirror }: MtxKind,
  { rows, cols, kept, promised }: Sizes,
  dtype: DType,
): Body {
  const capacity = mirror ? 2 * promised : promised;
  const rowOf = newIndices(capacity);
  const columnOf = newIndices(capacity);
  const values = newArray(dtype, capacity);
  let stored = 0;
  const store = (i: number, j: number, value: number) => {
    if (i >= kept) return;
    rowOf[stored] = i;
    columnOf[stored] = j;
    values[stored++] = value;
  };
  let triangle = 0;
  return {
    result: () => ({ rows: kept, cols, rowOf, columnOf, values: values.subarray(0, stored) }),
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
function arrayBody({ mirror }: MtxKind, { rows, cols, kept }: Sizes, dtype: DType): Body {
  const data = newArray(dtype, kept, cols);
  const top = (column: number) => (mirror === 0 ? 0 : mirror > 0 ? column : column + 1);
  let [i, j] = [top(0), 0];
  return {
    result: () => view(data, kept, cols, 'row'),
    add(numbers) {
      if (i < kept) data[i * cols + j] = numbers[0];
      if (mirror && j < kept) data[j * cols + i] = mirror * numbers[0];
      if (++i === rows) i = top(++j);
    },
  };
}

interface Sizes {
  rows: number;
  cols: number;
  /** The rows that `maxRows` allows. */
  kept: number;
  /** The entries that the file lists. */
  promised: number;
  line: number;
}

const fieldsPerEntry = (kind: MtxKind) => (!kind.coordinate ? 1 : kind.pattern ? 2 : 3);

function* readSizes(
  input: Input,
  kind: MtxKind,
  dtype: DType,
  { limit, maxRows = Infinity }: Reading,
): Task<Sizes> {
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
  const kept = Math.min(rows, maxRows);
  if (!kind.coordinate) checkEntries(kept, cols);
  else if (count * (kind.mirror ? 2 : 1) > maxDimension)
    throw tooLarge(`line ${line}: a sparse matrix may have ${maxDimension} entries, mirrored ones included`);

  const promised = kind.coordinate ? count : kind.mirror ? (rows * (rows + kind.mirror)) / 2 : rows * cols;
  // Each number takes a digit and a separator at least. The slack lets a small file say where it falls short.
  const needed = 2 * fieldsPerEntry(kind) * promised - 64;
  const stored = kind.mirror ? 2 * promised : promised;
  const bytes = kind.coordinate
    ? tripletBytes(kept, cols, stored, dtype)
    : kept * cols * bytesPerEntry(dtype);
  const what = `this ${rows} × ${cols} matrix`;
  const held = yield* input.remaining(needed, () => limit.require(bytes + needed, what));
  if (held < needed)
    throw fault(`the size line promises ${promised} entries, more than ${held} bytes can hold`, line);
  limit.requireProportion(bytes, Math.max(0, needed), what);
  limit.require(bytes, what);
  return { rows, cols, kept, promised, line };
}

/** As in 2.0d0. In a table that could be a name, but here every field is a number. */
const fortranExponent = /(?<=[\d.])d(?=\d+$)/i;

class EntryReader implements RowReader {
  private readonly numbers = new Float64Array(3);
  private found = 0;

  constructor(
    private readonly body: Body,
    private readonly width: number,
    private readonly promised: number,
    private lastLine: number,
    private readonly dtype: DType,
  ) {}

  field(field: Field): void {
    const value = field.number() ?? parseText(field.text().replace(fortranExponent, 'e'));
    if (value === undefined) throw fault(whyNotANumber(field.text()), field.line, field.column);
    if (this.dtype === 'float32' && Number.isFinite(value) && !Number.isFinite(Math.fround(value)))
      throw fault(beyondFloat32(value), field.line, field.column);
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

/** A coordinate file gives a sparse matrix, and an array a dense one. */
export function* readMtx(text: Input, reading: Reading): Task<MatrixFile> {
  const { dtype = 'float64' } = reading;
  const kind = parseBanner((yield* text.peek(tuning.pieceBytes)).toString('latin1'));
  const sizes = yield* readSizes(text, kind, dtype, reading);
  const body = (kind.coordinate ? coordinateBody : arrayBody)(kind, sizes, dtype);
  const reader = new EntryReader(body, fieldsPerEntry(kind), sizes.promised, sizes.line, dtype);
  const syntax = { delimiter: ' ', quotes: false, comment: '%', firstLine: sizes.line + 1 };
  const lastLine = new LastLine(text);
  yield* readText(lastLine.input, new FieldSplitter(syntax, reader));
  const result = reader.finish();
  return { matrix: result instanceof Matrix ? result : yield* toSparse(result), notes: lastLine.notes };
}
