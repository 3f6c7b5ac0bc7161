// Some rows of a text with the kind of each cell, from which the layout is judged.
import type { Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { Input } from '../bytes/input.js';
import type { MemoryLimit } from '../memory-limit.js';
import { type CellKind, commentMark, kindOf, type MissingMarks, statusFlag } from '../text/cell-kinds.js';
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
  afterBlank: boolean;
  hasNumbers: boolean;
  /** A single space does not part its cells, as in a header that is aligned over the numbers. */
  aligned?: boolean;
}

/** Enough to see past a preamble, and few enough to judge in milliseconds. A row without numbers counts for little. */
const most = { cellsPerRow: 256, cells: 4096, rows: 1000, bytes: 2 ** 20 };
const wordsWeight = 1 / 8;

export const isNumeric = ({ kind }: Pick<Cell, 'kind'>): boolean => kind === 'value' || kind === 'vector';

export const startsLikeComment = ({ cells: [first] }: Row): boolean =>
  !first.quoted && commentMark.test(first.text) && first.kind !== 'missing';

/** `lastLine` is given if the text ends there. The input stays as it was. */
export function* sampleRows(
  input: Input,
  syntax: Syntax,
  { marks, limit }: { marks: MissingMarks; limit: MemoryLimit },
  rowCount = most.rows,
): Task<{ rows: Row[]; lastLine?: number }> {
  const rows: Row[] = [];
  const seen = { rows: 0, cells: 0, bytes: 0, line: syntax.firstLine - 1, flags: false };
  let row: Row | undefined;
  const isFull = () => seen.cells > most.cells || seen.bytes > most.bytes;
  const enough = () => seen.rows >= rowCount || (seen.rows >= 3 && isFull());
  const reader: RowReader = {
    field(field) {
      if (!row && enough()) return;
      const { line } = field;
      row ??= { line, cells: [], fields: 0, width: 0, afterBlank: line > seen.line + 1, hasNumbers: false };
      seen.bytes += field.end - field.start + 1;
      if (field.end > field.start) row.width = field.column;
      row.hasNumbers ||= field.number() !== undefined;
      if (field.column > most.cellsPerRow) return;
      const text = field.text();
      const isFlagged = statusFlag.test(text) && kindOf(text.replace(statusFlag, ''), marks) === 'value';
      // 25 p is a number if one stands above it or a colon marks a gap. Otherwise p may be a unit.
      seen.flags ||= text === ':' || (isFlagged && rows.at(-1)?.cells[field.column - 1]?.kind === 'value');
      const kind = (isFlagged && seen.flags) || field.number() !== undefined ? 'value' : kindOf(text, marks);
      row.hasNumbers ||= isNumeric({ kind });
      row.cells.push({ text, kind, quoted: field.quoted, padded: field.padded && text !== '' });
    },
    endRow(fields, line) {
      if (!row) return;
      rows.push({ ...row, fields });
      const isData = row.cells.length >= 64 || (row.hasNumbers && !startsLikeComment(row));
      seen.rows += isData ? 1 : wordsWeight;
      seen.cells += (isData ? 1 : wordsWeight) * Math.min(row.width, row.cells.length);
      if (row.width > 0) seen.line = line;
      row = undefined;
    },
  };
  const splitter = new FieldSplitter(syntax, reader);
  const hasEnded = yield* previewText(input, splitter, (held) => {
    limit.takeOverhead('pieces', tuning.openingBytes, 'the opening rows');
    limit.require(held, 'the opening rows');
    limit.requireProportion(held, seen.bytes, 'the opening rows');
    return enough();
  });
  return { rows, lastLine: hasEnded ? splitter.lines : undefined };
}
