// Explains the lines below a table's block, from the first that could not be read as data: a footer, or another table.
import { describe } from '../../core/errors.js';
import { mention, type Phrase, phrase } from '../fault.js';
import { type Block, blocksIn, wordsIn } from './block.js';
import type { Row, Sample } from './sample.js';
import { credit } from './words.js';

/** A note on what is left out. Or else the line down to which rows surely go on, and how to end the table all the same. */
type Ending = { note?: string; dataEnd?: number; advice?: Phrase };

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

/** The sample starts at the row that was not read. */
export function judgeEnding(sample: Sample, block: Block, rowsRead: number, hasHeader: boolean): Ending {
  const { rows, lastLine } = sample;
  const continues = (row: Row) => block.fits(row) && block.numbersIn(row).length > 0 && !isNote(row, block);
  const last = rows.findLastIndex(continues);
  const first = rows.find((row) => row.width > 0);
  const other = blocksIn(rows.filter((row) => row.width > 0)).find(({ names }) => names);
  const header = other?.names?.line ?? 0;
  const isApart = other && rows.some((row) => row.afterBlank && row.line < other.rows[0].line);
  // The title of another table may be a number, such as a year.
  if (
    first &&
    (isNote(first, block) || (isApart && first.afterBlank && first.width === 1 && block.width > 1))
  ) {
    if (isApart && (hasHeader || (block.isTable && other.size < block.size)))
      return { note: `Read only the first table. Another has its header on line ${header}.` };
    const text = describe(first.cells.find((cell) => cell.text !== '')?.text);
    if (!isApart && last < 0)
      return { note: `Left out the lines below the table, from ${text} on line ${first.line}.` };
  }
  const [top] = rows;
  const next = rows.find((row, i) => i > Math.max(0, last) && isNote(row, block));
  const dataEnd = next ? next.line - 1 : rows[rows.length - 1].line;
  const isDamaged = continues(top) && (!block.numeric[0] || top.cells[0].kind !== 'text');
  if (isDamaged || (last > 0 && !isNote(top, block) && !block.isHeader(top))) return { dataEnd };
  const end =
    last <= 0 && lastLine ? mention('skipFooter', lastLine - top.line + 1) : mention('maxRows', rowsRead);
  const start = other ? phrase`, or ${mention('skipLines', header - 1)} if it starts below` : '';
  return { dataEnd, advice: phrase`; pass ${end} if the table ends above this line${start}` };
}
