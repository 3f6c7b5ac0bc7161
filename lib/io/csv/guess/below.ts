// Explains the lines below a table's block, from the first that could not be read as data: a footer, or another table.
import { describe } from '../../../core/errors.js';
import { mention, type Phrase, phrase } from '../../fault.js';
import { type Block, blocksIn, namesIn, wordsIn } from './block.js';
import { type Caption, captionsBeside, mostNames } from './captions.js';
import type { Row, Sample } from './sample.js';

/** A note on what is left out. Or else the line down to which rows surely go on, and how to end the table all the same. */
type Ending = { note?: string; dataEnd?: number; advice?: Phrase };

/** A row that has the table's shape is a note only by its first words, or as the header of another table. */
function isNoteBelow(block: Block, row: Row, captionIn: (j: number, text: string) => Caption): boolean {
  const j = row.cells.findIndex(({ text }) => text !== '');
  if (j < 0) return false;
  const { text } = row.cells[j];
  const caption = captionIn(j, text);
  if (/total|credit/.test(caption) || (caption === 'statistic' && row.hasNumbers) || text.endsWith(':'))
    return true;
  if (block.fits(row) && block.over(row).some((cell) => cell !== row.cells[j] && cell.text !== ''))
    return block.kindOf(row) === (row.afterBlank ? 'names' : 'comment');
  if (wordsIn(row.cells) === 0) return row.fields < block.fields && /^[-*]{3}/.test(text);
  const isAstray = !row.hasNumbers && block.width > 1 && (block.numeric[j] || row.fields !== block.fields);
  return row.afterBlank || /remark|prose/.test(caption) || !!(isAstray && /\p{L}{2}/u.test(text));
}

/** The sample starts at the row that was not read. */
export function judgeEnding(sample: Sample, block: Block, rowsRead: number, hasHeader: boolean): Ending {
  const { rows, lastLine } = sample;
  const above = block.rows.filter(({ line }) => line < rows[0].line).slice(-mostNames);
  const captions: ((text: string) => Caption)[] = [];
  const captionIn = (j: number, text: string) => {
    captions[j] ??= captionsBeside(namesIn(above, j));
    return captions[j](text);
  };
  const isNote = (row: Row) => isNoteBelow(block, row, captionIn);
  const continues = (row: Row) => block.fits(row) && block.numbersIn(row).length > 0 && !isNote(row);
  const last = rows.findLastIndex(continues);
  const first = rows.find((row) => row.width > 0);
  const other = blocksIn(rows.filter((row) => row.width > 0)).find(({ names }) => names);
  const header = other?.names?.line ?? 0;
  const isApart = other && rows.some((row) => row.afterBlank && row.line < other.rows[0].line);
  // The title of another table may be a number, such as a year.
  if (first && (isNote(first) || (isApart && first.afterBlank && first.width === 1 && block.width > 1))) {
    if (isApart && (hasHeader || (block.isTable && other.size < block.size)))
      return { note: `Read only the first table. Another has its header on line ${header}.` };
    const text = describe(first.cells.find((cell) => cell.text !== '')?.text);
    // Where the sample ends before the text does, rows without numbers may go on to others.
    if (
      !isApart &&
      last < 0 &&
      (lastLine || !block.fits(rows[rows.length - 1]) || isNote(rows[rows.length - 1]))
    )
      return { note: `Left out the lines below the table, from ${text} on line ${first.line}.` };
  }
  const [top] = rows;
  const next = rows.find((row, i) => i > Math.max(0, last) && isNote(row));
  const dataEnd = next ? next.line - 1 : rows[rows.length - 1].line;
  const isDamaged = continues(top) && (!block.numeric[0] || top.cells[0].kind !== 'text');
  if (isDamaged || (last > 0 && !isNote(top) && block.kindOf(top) !== 'names')) return { dataEnd };
  const end =
    last <= 0 && lastLine ? mention('skipFooter', lastLine - top.line + 1) : mention('maxRows', rowsRead);
  const resumption = header || rows.find((row, i) => i > 0 && block.isFull(row))?.line;
  const start = resumption ? phrase`, or ${mention('skipLines', resumption - 1)} if it starts below` : '';
  return { dataEnd, advice: phrase`; pass ${end} if the table ends above this line${start}` };
}
