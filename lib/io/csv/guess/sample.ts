// Some rows of a text with the kind of each cell, from which the layout is judged.
import type { Task } from '../../../kernels/task.js';
import { tuning } from '../../../kernels/tuning.js';
import type { Input } from '../../bytes/input.js';
import type { MemoryLimit } from '../../memory-limit.js';
import { type CellKind, commentMark, kindOf, type MissingMarks, statusFlag } from '../../text/cell-kinds.js';
import type { Field } from '../../text/field.js';
import { FieldSplitter, previewText, type Syntax } from '../../text/splitter.js';
import { credit } from './captions.js';

/** It `isPlain` if it is a number like -1.5e3, which spares it every other test. */
export type Cell = { text: string; kind: CellKind; isPlain: boolean; quoted: boolean; padded: boolean };

export interface Row {
  line: number;
  /** The first cells only. */
  cells: Cell[];
  fields: number;
  /** The fields up to the last that is not empty. */
  width: number;
  afterBlank: boolean;
  hasNumbers: boolean;
  /** How it starts: like a comment, or like "Source:". */
  mark?: 'comment' | 'credit';
  /** A single space does not part its cells, as in a header that is aligned over the numbers. */
  aligned?: boolean;
}

/** Enough to see past a preamble, and few enough to judge in milliseconds. A row without numbers counts for an eighth. */
const most = { cellsPerRow: 256, cells: 4096, rows: 1000, bytes: 2 ** 20 };

export const isNumeric = ({ kind }: Pick<Cell, 'kind'>): boolean => kind === 'value' || kind === 'vector';

/** As in 10% or <18, which may well name a column. */
export const hasSymbol = (cell: Cell): boolean =>
  !cell.isPlain && cell.kind === 'value' && /[%<>≤≥\p{Sc}]/u.test(cell.text);

/** `lastLine` is given if the text ends there. */
export type Sample = { rows: Row[]; lastLine?: number };

/** The input stays as it was. */
export function* sampleRows(
  { input, marks, limit }: { input: Input; marks: MissingMarks; limit: MemoryLimit },
  syntax: Syntax,
  rowCount = most.rows,
): Task<Sample> {
  const rows: Row[] = [];
  const seen = { rows: 0, cells: 0, bytes: 0, line: syntax.firstLine - 1, flags: false };
  let row: Row | undefined;
  const enough = () =>
    seen.rows >= rowCount || (seen.rows >= 3 && (seen.cells > most.cells || seen.bytes > most.bytes));

  /** 25 p is a number if one stands above it or a colon marks a gap. Otherwise p may be a unit. */
  function kindUnder(above: Cell | undefined, text: string): CellKind {
    const isFlagged = statusFlag.test(text) && kindOf(text.replace(statusFlag, ''), marks) === 'value';
    seen.flags ||= text === ':' || (isFlagged && above?.kind === 'value');
    return isFlagged && seen.flags ? 'value' : kindOf(text, marks);
  }

  function field(field: Field): void {
    if (!row && enough()) return;
    const { line, column, quoted } = field;
    row ??= { line, cells: [], fields: 0, width: 0, afterBlank: line > seen.line + 1, hasNumbers: false };
    seen.bytes += field.end - field.start + 1;
    if (field.end > field.start) row.width = column;
    const isPlain = field.number() !== undefined;
    row.hasNumbers ||= isPlain;
    if (column > most.cellsPerRow) return;
    const text = field.text();
    const kind = isPlain ? 'value' : kindUnder(rows.at(-1)?.cells[column - 1], text);
    row.hasNumbers ||= isNumeric({ kind });
    if (column === 1 && !quoted && kind !== 'missing' && commentMark.test(text)) row.mark = 'comment';
    // A bare "Source" or "Note" may as well name a column.
    if (column === 1 && credit.test(text) && /\W/.test(text)) row.mark = 'credit';
    row.cells.push({ text, kind, isPlain, quoted, padded: field.padded && text !== '' });
  }

  function endRow(fields: number, line: number): void {
    if (!row) return;
    // A name like #12 starts a row, if the line above is a header or a row.
    const above = rows.at(-1);
    if (above?.fields === fields && !above.mark && /^#\d/.test(row.cells[0].text)) row.mark = undefined;
    rows.push({ ...row, fields });
    const weight = row.cells.length >= 64 || (row.hasNumbers && !row.mark) ? 1 : 1 / 8;
    seen.rows += weight;
    seen.cells += weight * Math.min(row.width, row.cells.length);
    if (row.width > 0) seen.line = line;
    row = undefined;
  }

  const splitter = new FieldSplitter(syntax, { field, endRow });
  const hasEnded = yield* previewText(input, splitter, (held) => {
    limit.takeOverhead('pieces', tuning.openingBytes, 'the opening rows');
    limit.require(held, 'the opening rows');
    limit.requireProportion(held, seen.bytes, 'the opening rows');
    return enough();
  });
  return { rows, lastLine: hasEnded ? splitter.lines : undefined };
}
