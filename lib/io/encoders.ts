// A matrix as the bytes of each format, a few entries at a time.
import { endianness } from 'node:os';
import { newArray } from '../core/arrays.js';
import { Matrix, offsetOf } from '../core/matrix.js';
import type { SparseMatrix } from '../core/sparse.js';
import { tuning } from '../kernels/tuning.js';
import { guarded } from './csv/formula.js';
import { npyMagic } from './npy/header.js';

export interface Encoder {
  header: Buffer;
  entries: number;
  /** How many entries take a millisecond or two. */
  step: number;
  /** Is called on consecutive ranges. */
  encode(start: number, end: number): Buffer;
}

export interface TextColumn {
  name?: string;
  values: readonly string[];
}

/** The shortest text that reads back as the same float64. */
const spell = (value: number): string => (Object.is(value, -0) ? '-0' : String(value));

function textEncoder(header: string, entries: number, entry: (index: number) => string): Encoder {
  return {
    header: Buffer.from(header),
    entries,
    step: tuning.printedEntries,
    encode(start, end) {
      let text = '';
      for (let e = start; e < end; e++) text += entry(e);
      return Buffer.from(text);
    },
  };
}

/** Version 1.0, in A's own order and precision. The header promises `rows`, if more blocks follow A. */
export function npyEncoder(A: Matrix, isVector: boolean, rows = A.rows): Encoder {
  const type = `${endianness() === 'LE' ? '<' : '>'}f${A.data.BYTES_PER_ELEMENT}`;
  const fortran = A.order === 'col' && !isVector ? 'True' : 'False';
  const shape = isVector ? `${rows},` : `${rows}, ${A.cols}`;
  const dictionary = `{'descr': '${type}', 'fortran_order': ${fortran}, 'shape': (${shape}), }`;
  // The data starts at byte 128, which is aligned for a reader that maps it.
  const header = `${npyMagic}\x01\x00${String.fromCharCode(118)}\x00${dictionary.padEnd(117)}\n`;
  const length = A.order === 'row' ? A.cols : A.rows;
  return {
    header: Buffer.from(header, 'latin1'),
    entries: A.rows * A.cols,
    step: tuning.copiedEntries,
    encode(start, end) {
      const part = newArray(A.dtype, end - start);
      if (A.stride === length) part.set(A.data.subarray(start, end));
      else
        for (let e = start; e < end; e++)
          part[e - start] = A.data[Math.floor(e / length) * A.stride + (e % length)];
      return Buffer.from(part.buffer);
    },
  };
}

export function mtxEncoder(A: Matrix | SparseMatrix): Encoder {
  const { rows, cols, data } = A;
  if (A instanceof Matrix) {
    const header = `%%MatrixMarket matrix array real general\n${rows} ${cols}\n`;
    return textEncoder(
      header,
      rows * cols,
      (e) => `${spell(data[offsetOf(A, e % rows, Math.floor(e / rows))])}\n`,
    );
  }
  let line = 0;
  return textEncoder(
    `%%MatrixMarket matrix coordinate real general\n${rows} ${cols} ${A.nnz}\n`,
    A.nnz,
    (e) => {
      while (A.indptr[line + 1] <= e) line++;
      const index = A.indices[e] + 1;
      return `${A.order === 'row' ? `${line + 1} ${index}` : `${index} ${line + 1}`} ${spell(data[e])}\n`;
    },
  );
}

const quoted = (text: string): string => `"${guarded(text).replaceAll('"', '""')}"`;
const word = /^\p{L}[\p{L}\p{N}_.-]*$/u;
const wordForAValue = /^(na|nan|null|none|missing|inf|infinity)$/i;
const isPlainName = (text: string) => word.test(text) && !wordForAValue.test(text);

function labelCell(text: string): string {
  return word.test(text) || /^-?\d+(\.\d+)?$/.test(text) ? text : quoted(text);
}

/** The text columns come first. A header that could pass for data is quoted throughout, which tells them apart. */
export function csvEncoder(
  A: Matrix,
  delimiter: string,
  columnNames: readonly string[] | undefined,
  texts: readonly TextColumn[],
): Encoder {
  const { rows, cols, data } = A;
  let header = '';
  if (columnNames) {
    const names = [...texts.map(({ name = '' }) => name), ...columnNames];
    const plain = names.every((name) => isPlainName(name) || (name === '' && delimiter !== ' '));
    header = `${(plain && columnNames.every(Boolean) ? names : names.map(quoted)).join(delimiter)}\n`;
  }
  return textEncoder(header, rows * cols, (e) => {
    const [i, j] = [Math.floor(e / cols), e % cols];
    const before = j === 0 ? texts.map(({ values }) => labelCell(values[i]) + delimiter).join('') : '';
    return before + spell(data[offsetOf(A, i, j)]) + (j === cols - 1 ? '\n' : delimiter);
  });
}
