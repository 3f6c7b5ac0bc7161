// Explains the lines below a table's block, from the first that could not be read as data: a footer, or another table.
import { describe } from '../../core/errors.js';
import { mention, phrase, withAdvice } from '../fault.js';
import { Block, wordsIn } from './block.js';
import type { Row } from './sample.js';
import { credit } from './words.js';

const remark = /^[#%*>([/=-]|^___|^\\\.$|: /;

const wordCount = (text: string) => text.split(' ').length;

/** A row that has the table's shape is a note only by its first words, or as the header of another table. */
function isNote(row: Row, block: Block): boolean {
  const lead = row.cells.find(({ text }) => text !== '');
  if (!lead) return false;
  const { text } = lead;
  if (credit.test(text)) return true;
  const others = block.over(row).filter((cell) => cell !== lead && cell.text !== '');
  if (block.fits(row) && others.length > 0)
    return row.afterBlank ? block.isHeader(row) : block.isComment(row);
  if (wordsIn(row.cells) === 0) return row.fields < block.fields && /^[-*]{3}/.test(text);
  const j = row.cells.indexOf(lead);
  const isProse = block.rows.every(({ cells }) => wordCount(cells[j]?.text ?? '') + 1 < wordCount(text));
  const isAstray = !row.hasNumbers && block.width > 1 && (block.numeric[j] || row.fields !== block.fields);
  const isRemark = remark.test(text) && !remark.test(block.rows[0].cells[j]?.text ?? '');
  return row.afterBlank || isRemark || isProse || !!(isAstray && /\p{L}{2}/u.test(text));
}

export interface Ending {
  /** The sampled rows from the one that was not read, and the last line of the text if they reach it. */
  rows: Row[];
  lastLine?: number;
  /** The table above them. */
  block: Block;
  rowsRead: number;
  hasHeader: boolean;
}

/** A sentence on what is left out, if the table ends here. */
export function explainEnding({ rows, block, hasHeader }: Ending): string | undefined {
  const filled = rows.filter((row) => row.width > 0);
  const [first] = filled;
  if (!first || !isNote(first, block)) return undefined;
  const other = Block.allIn(filled).find(({ names }) => names);
  const isApart = other && filled.some((row) => row.afterBlank && row.line < other.rows[0].line);
  if (isApart && (hasHeader || (block.isTable && other.size < block.size)))
    return `Read only the first table. Another has its header on line ${other.names?.line}.`;
  if (isApart || filled.some((row) => continues(row, block))) return undefined;
  const text = first.cells.find((cell) => cell.text !== '')?.text;
  return `Left out the lines below the table, from ${describe(text)} on line ${first.line}.`;
}

const continues = (row: Row, block: Block): boolean =>
  block.fits(row) && block.numbersIn(row).length > 0 && !isNote(row, block);

/** If the table does not end here, the last line down to which its rows surely go on. */
export function lastLineOfData({ rows, block }: Ending): number {
  const last = rows.findLastIndex((row) => continues(row, block));
  const note = rows.find((row, i) => i > Math.max(0, last) && isNote(row, block));
  return (note?.line ?? rows[rows.length - 1].line + 1) - 1;
}

/** The fault of the first row, with the options that would end the table above it. */
export function withEndAdvice(error: unknown, { rows, lastLine, block, rowsRead }: Ending): unknown {
  const isDamaged = continues(rows[0], block) && (!block.numeric[0] || rows[0].cells[0].kind !== 'text');
  if (isDamaged) return error;
  const isLast = !rows.slice(1).some((row) => continues(row, block));
  if (!isLast && !isNote(rows[0], block) && !block.isHeader(rows[0])) return error;
  const end =
    isLast && lastLine ? mention('skipFooter', lastLine - rows[0].line + 1) : mention('maxRows', rowsRead);
  const other = Block.allIn(rows).find(({ names }) => names)?.names;
  const start = other ? phrase`, or ${mention('skipLines', other.line - 1)} if it starts below` : '';
  return withAdvice(error, phrase`; pass ${end} if the table ends above this line${start}`);
}
