// The first rows of a table, from which its layout is judged.
import type { Task } from '../../kernels/task.js';
import type { Input } from '../bytes/input.js';
import type { MemoryLimit } from '../memory-limit.js';
import { type CellKind, commentMark, kindOf } from '../text/cell-kinds.js';
import { FieldSplitter, previewText, type RowReader, type Syntax } from '../text/splitter.js';

export interface Cell {
  text: string;
  kind: CellKind;
  quoted: boolean;
  padded: boolean;
}

export interface Row {
  line: number;
  /** The first cells only. */
  cells: Cell[];
  fields: number;
  /** The fields up to the last that is not empty. */
  width: number;
  /** A single space does not part its cells, as in a header that is aligned over the numbers. */
  aligned?: boolean;
}

/** Enough to see past a preamble, and few enough to judge in milliseconds. */
const [maxCellsPerRow, maxCells, maxRows, maxBytes] = [256, 4096, 1000, 1 << 25];

/** Some files open with thousands of comments, which must not fill the sample. */
const commentWeight = 1 / 8;

export const startsLikeComment = ({ cells: [first] }: Row): boolean =>
  !first.quoted && commentMark.test(first.text) && first.kind !== 'missing';

export function* sampleRows(input: Input, syntax: Syntax, limit: MemoryLimit): Task<Row[]> {
  const rows: Row[] = [];
  let row: Row | undefined;
  let [counted, cells, bytes] = [0, 0, 0];
  const enough = () => counted >= maxRows || (counted >= 3 && (cells > maxCells || bytes > maxBytes));
  const reader: RowReader = {
    field(field) {
      if (!row && enough()) return;
      row ??= { line: field.line, cells: [], fields: 0, width: 0 };
      bytes += field.end - field.start + 1;
      if (field.end > field.start) row.width = field.column;
      if (field.column > maxCellsPerRow) return;
      const text = field.text();
      row.cells.push({
        text,
        kind: field.number() === undefined ? kindOf(text) : 'value',
        quoted: field.quoted,
        padded: field.padded && text !== '',
      });
    },
    endRow(fields) {
      if (!row) return;
      rows.push({ ...row, fields });
      const weight = startsLikeComment(row) && row.cells.length < 64 ? commentWeight : 1;
      counted += weight;
      cells += weight * Math.min(row.width, row.cells.length);
      row = undefined;
    },
  };
  yield* previewText(input, new FieldSplitter(syntax, reader), (held) => {
    limit.require(held, 'the opening rows');
    limit.requireProportion(held, bytes, 'the opening rows');
    return enough();
  });
  return rows;
}
