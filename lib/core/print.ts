// How console.log shows a matrix: its shape and precision, and as many entries as can be read at a glance.
import { dtypeOf } from './arrays.js';
import { shapeOf } from './errors.js';
import { byLines, forEachLine, type Lines } from './lines.js';

/** The key of the method that `util.inspect` calls. */
export const inspect = Symbol.for('nodejs.util.inspect.custom');

const shownRows = 12;
const shownColumns = 8;
const digits = 5;
const gap = -1;

/** Whole numbers are often counts or keys, so they keep all their digits. */
function written(entry: number): string {
  if (Number.isSafeInteger(entry)) return String(entry);
  const rounded = Number(entry.toPrecision(digits));
  return Math.abs(rounded) >= 10 ** digits ? rounded.toExponential() : String(rounded);
}

/** All indices below `size`, or the first and last few with a `gap` between them. */
function shown(size: number, most: number): number[] {
  const from = (first: number, length: number) => Array.from({ length }, (_, i) => first + i);
  return size <= most ? from(0, size) : [...from(0, most / 2), gap, ...from(size - most / 2, most / 2)];
}

/** The title, and the cells below it in columns that are aligned on the right. */
function table(title: string, cells: string[][]): string {
  if (!cells[0]?.length) return `${title} []`;
  const widths = cells[0].map((_, j) => Math.max(...cells.map((row) => row[j].length)));
  const lines = cells.map((row) => row.map((cell, j) => cell.padStart(widths[j] + 2)).join(''));
  return `${title} [\n${lines.join('\n')}\n]`;
}

function denseCells(A: Lines): string[][] {
  const cell = (i: number, j: number) => {
    if (i === gap || j === gap) return '…';
    const [line, place] = byLines(A, i, j);
    return written(A.data[line * (A.stride as number) + place] ?? Number.NaN);
  };
  return shown(A.rows, shownRows).map((i) => shown(A.cols, shownColumns).map((j) => cell(i, j)));
}

/** The corners of a sparse matrix are mostly zeros, so its first stored entries are listed with their positions. */
function sparseCells(A: Lines, indices: Int32Array): string[][] {
  const cells: string[][] = [];
  forEachLine(A, (line, from, to) => {
    for (let e = from; e < Math.min(to, shownRows, A.data.length); e++)
      cells.push([`(${byLines(A, line, indices[e]).join(', ')})`, written(A.data[e])]);
  });
  return A.data.length > shownRows ? [...cells, ['…', '…']] : cells;
}

/** `depth` is what `util.inspect` has left. Below 0 only the title is given. It never throws, whatever became of the data. */
export function printed(A: Lines, depth: number | null): string {
  const { data, indices } = A;
  const kind = `${shapeOf(A)} ${dtypeOf(data)}`;
  const title = indices ? `SparseMatrix ${kind}, ${data.length} stored` : `Matrix ${kind}`;
  if (depth !== null && depth < 0) return `[${title}]`;
  if (data.buffer.byteLength === 0 && !indices && A.rows * A.cols > 0) return `${title} [transferred]`;
  return table(title, indices ? sparseCells(A, indices) : denseCells(A));
}
