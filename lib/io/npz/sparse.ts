// A sparse matrix as scipy.sparse.save_npz stores it: its format, its shape and that format's arrays.
import { type DType, dtypeOf, type FloatArray, newArray } from '../../core/arrays.js';
import { maxDimension } from '../../core/checks.js';
import { describe, tooLarge } from '../../core/errors.js';
import { type SparseMatrix, trustedSparse } from '../../core/sparse.js';
import { newIndices, type Triplets } from '../../core/triplets.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { Bundle } from '../array/bundle.js';
import { admit, checkType, EntryReader, entryCount, readRowMajor } from '../array/entries.js';
import type { OpenArray } from '../array/matrix.js';
import { within } from '../damage.js';
import { checkDimensions, fault } from '../fault.js';
import type { Reading } from '../matrix-file.js';
import { toSparse, tripletBytes } from '../triplets.js';

/** The name of a format has three letters, of up to four bytes each. */
const nameBytes = 12;
const what = 'this sparse matrix';

/** Whether it has the arrays that all of SciPy's formats have. */
export const isSparseBundle = ({ names }: Bundle): boolean =>
  ['format', 'shape', 'data'].every((name) => names.includes(name));

/** The arrays of one matrix, each checked as it is read. */
class Parts {
  constructor(
    private readonly bundle: Bundle,
    private readonly reading: Reading,
  ) {}

  private open<T>(name: string, use: (array: OpenArray) => Task<T>): Task<T> {
    if (!this.bundle.names.includes(name)) throw fault(`the sparse matrix has no array ${describe(name)}`);
    return within(`array ${describe(name)}`, this.bundle.open(name, use));
  }

  format(): Task<string> {
    return this.open('format', function* ({ input }) {
      return (yield* input.peek(nameBytes)).toString('latin1').replaceAll('\0', '');
    });
  }

  /** An array of this many dimensions. */
  numbers(name: string, dimensions: number, dtype?: DType): Task<{ data: FloatArray; shape: number[] }> {
    const { limit } = this.reading;
    return this.open(name, function* ({ input, header }) {
      const { shape } = header;
      if (shape.length !== dimensions)
        throw fault(`it has ${shape.length} dimensions, and should have ${dimensions}`);
      if (entryCount(header) > maxDimension)
        throw tooLarge(`a sparse matrix may have ${maxDimension} entries`);
      return { data: yield* readRowMajor(input, header, limit, dtype), shape };
    });
  }

  values(dimensions: number): Task<{ data: FloatArray; shape: number[] }> {
    return this.numbers('data', dimensions, this.reading.dtype);
  }

  /** `count` integers from 0 up to `end`. */
  indices(name: string, count: number, end: number): Task<Int32Array> {
    const { limit } = this.reading;
    return this.open(name, function* ({ input, header }) {
      checkType(header);
      if (entryCount(header) !== count)
        throw fault(`it has ${entryCount(header)} entries, and should have ${count}`);
      yield* admit(input, header, 4 * count, what, limit);
      limit.take(4 * count, what);
      const indices = newIndices(count);
      const entries = new EntryReader(input, header);
      const buffer = newArray('float64', Math.min(count, tuning.sliceLength));
      for (let done = 0; done < count; done += buffer.length) {
        const part = yield* entries.read(buffer.subarray(0, count - done));
        indices.set(part, done);
        for (let e = 0; e < part.length; e++)
          if (indices[done + e] !== part[e] || part[e] < 0 || part[e] >= end)
            throw fault(`entry ${done + e + 1} must be an index below ${end}; found ${part[e]}`);
      }
      return indices;
    });
  }

  /** Where each of `lines` rows or columns starts among `count` entries, and the place of each entry in its line. */
  *compressed(
    lines: number,
    length: number,
    count: number,
  ): Task<{ indptr: Int32Array; indices: Int32Array }> {
    const indptr = yield* this.indices('indptr', lines + 1, count + 1);
    const disorder = (line: number) => fault(`array "indptr": entry ${line + 1} is out of order`);
    if (indptr[0] !== 0) throw disorder(0);
    if (indptr[lines] !== count) throw disorder(lines);
    yield* inSlices(lines, (start, end) => {
      for (let line = start + 1; line <= end; line++)
        if (indptr[line] < indptr[line - 1]) throw disorder(line);
    });
    return { indptr, indices: yield* this.indices('indices', count, length) };
  }
}

/** The row and the column of each stored value. They are asked for in order, and a row outside the matrix leaves the value out. */
interface Places {
  data: FloatArray;
  rowOf(e: number): number;
  columnOf(e: number): number;
}

/** Gives the line that holds each entry, as they come in order. */
function lineFinder(indptr: Int32Array): (e: number) => number {
  let line = 0;
  return (e) => {
    while (indptr[line + 1] <= e) line++;
    return line;
  };
}

/** The formats other than compressed rows. */
const formats: Record<string, (parts: Parts, rows: number, cols: number) => Task<Places>> = {
  *coo(parts, rows, cols) {
    const { data } = yield* parts.values(1);
    const row = yield* parts.indices('row', data.length, rows);
    const col = yield* parts.indices('col', data.length, cols);
    return { data, rowOf: (e) => row[e], columnOf: (e) => col[e] };
  },
  *csc(parts, rows, cols) {
    const { data } = yield* parts.values(1);
    const { indptr, indices } = yield* parts.compressed(cols, rows, data.length);
    return { data, rowOf: (e) => indices[e], columnOf: lineFinder(indptr) };
  },
  *bsr(parts, rows, cols) {
    const { data, shape } = yield* parts.values(3);
    const [blocks, height, width] = shape;
    if (rows % height !== 0 || cols % width !== 0)
      throw fault(`blocks of ${height} × ${width} do not tile the matrix`);
    const { indptr, indices } = yield* parts.compressed(rows / height, cols / width, blocks);
    const lineOf = lineFinder(indptr);
    const blockOf = (e: number) => Math.floor(e / (height * width));
    return {
      data,
      rowOf: (e) => lineOf(blockOf(e)) * height + (Math.floor(e / width) % height),
      columnOf: (e) => indices[blockOf(e)] * width + (e % width),
    };
  },
  *dia(parts, _, cols) {
    const { data, shape } = yield* parts.values(2);
    const [diagonals, length] = shape;
    const offsets = (yield* parts.numbers('offsets', 1, 'float64')).data;
    if (offsets.length !== diagonals || !offsets.every(Number.isInteger))
      throw fault('array "offsets": it must have an integer for each diagonal');
    // A diagonal is padded to the matrix's width, and its zeros are not entries.
    const rowOf = (e: number) =>
      data[e] === 0 || e % length >= cols ? -1 : (e % length) - offsets[Math.floor(e / length)];
    return { data, rowOf, columnOf: (e) => e % length };
  },
};

/** The entries in the first `rows` rows. Their values are moved up within `data`. */
function* tripletsOf({ data, ...places }: Places, rows: number, cols: number): Task<Triplets> {
  const rowOf = newIndices(data.length);
  const columnOf = newIndices(data.length);
  let count = 0;
  yield* inSlices(data.length, (start, end) => {
    for (let e = start; e < end; e++) {
      const row = places.rowOf(e);
      if (row < 0 || row >= rows) continue;
      rowOf[count] = row;
      columnOf[count] = places.columnOf(e);
      data[count++] = data[e];
    }
  });
  return { rows, cols, rowOf, columnOf, values: data.subarray(0, count) };
}

/** In compressed rows, whatever the format in the file, which has `fileBytes`. */
export function* readSparseNpz(bundle: Bundle, fileBytes: number, reading: Reading): Task<SparseMatrix> {
  const parts = new Parts(bundle, reading);
  const format = yield* parts.format();
  const shape = (yield* parts.numbers('shape', 1, 'float64')).data;
  if (shape.length !== 2 || !shape.every((side) => Number.isInteger(side) && side >= 0))
    throw fault('array "shape": it must give the numbers of rows and columns');
  const [rows, cols] = shape;
  checkDimensions(rows, cols);
  const kept = Math.min(rows, reading.maxRows ?? rows);
  if (format === 'csr') {
    const { data } = yield* parts.values(1);
    const { indptr, indices } = yield* parts.compressed(rows, cols, data.length);
    const entries = { indices: indices.subarray(0, indptr[kept]), data: data.subarray(0, indptr[kept]) };
    return trustedSparse({
      rows: kept,
      cols,
      indptr: indptr.subarray(0, kept + 1),
      ...entries,
      order: 'row',
    });
  }
  if (!Object.hasOwn(formats, format))
    throw fault(`array "format": ${describe(format)} is none of SciPy's sparse formats`);
  const places = yield* formats[format](parts, rows, cols);
  const bytes = tripletBytes(kept, cols, places.data.length, dtypeOf(places.data));
  reading.limit.requireProportion(bytes, fileBytes, what);
  reading.limit.require(bytes - places.data.byteLength, what);
  return yield* toSparse(yield* tripletsOf(places, kept, cols));
}
