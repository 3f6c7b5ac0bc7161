// The first rows of a table, from which its layout is judged.
import type { Task } from '../kernels/task.js';
import { type CellKind, kindOf } from './cell-kinds.js';
import type { Input } from './input.js';
import { FieldSplitter, type RowReader, type Syntax } from './splitter.js';
import { previewText } from './text.js';

export interface Cell {
  text: string;
  kind: CellKind;
  quoted: boolean;
}

export interface Row {
  line: number;
  /** The first cells only. */
  cells: Cell[];
  fields: number;
  /** The fields up to the last that is not empty. */
  width: number;
}

/** Enough to see past a preamble, and few enough to judge in milliseconds. */
const [maxCellsPerRow, maxCells, maxRows, maxBytes] = [256, 4096, 1000, 1 << 25];

export function* sampleRows(input: Input, syntax: Syntax): Task<Row[]> {
  const rows: Row[] = [];
  let row: Row | undefined;
  let [cells, bytes] = [0, 0];
  const enough = () => rows.length >= maxRows || (rows.length >= 3 && (cells > maxCells || bytes > maxBytes));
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
      });
      if (text !== '') cells++;
    },
    endRow(fields) {
      if (row) rows.push({ ...row, fields });
      row = undefined;
    },
  };
  yield* previewText(input, new FieldSplitter(syntax, reader), enough);
  return rows;
}
