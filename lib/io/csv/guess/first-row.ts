// Whether a first row that has numbers in it is a header. It is judged by the traits that the rows below it lack.
import { describe } from '../../../core/errors.js';
import { fault, mention, type Phrase, phrase } from '../../fault.js';
import { type Block, namesIn } from './block.js';
import { type Caption, captionsBeside, isYear } from './captions.js';
import { type Cell, hasSymbol, type Row } from './sample.js';

const valuesIn = (row: Row, block: Block) => block.over(row).filter((cell) => cell.kind === 'value');

function traitsOf(cells: Cell[]) {
  // A star refers to a footnote, as in 2021*.
  const texts = cells.map(({ text }) => text.replace(/\*+\)?$/, ''));
  const values = texts.map((text) => Number(text.replace(',', '.')));
  const steps = values.slice(1).map((value, j) => value - values[j]);
  const integers = texts.every((text) => /^[+-]?\d+$/.test(text));
  const sorted = steps.every((step) => step >= 0) || steps.every((step) => step <= 0);
  const ordered = sorted && steps.length > 0 && !steps.includes(0);
  // The steps of a spectrometer's scale drift, but slowly.
  const even = ordered && steps.slice(1).every((step, j) => Math.abs(step / steps[j] - 1) < 0.06);
  const isRound = (step: number, j: number) => step % 5 === 0 && values[j] % 5 === 0;
  const years = integers && values.every(isYear);
  const calendar = years && ordered && steps.every((step, j) => Math.abs(step) <= 10 || isRound(step, j));
  // As doses and hours are: 0, 6, 12, 24.
  const multiples = ordered && values.every((value) => value % (values[0] || values[1]) === 0);
  return { values, steps, integers, sorted, ordered, even, years, calendar, multiples };
}

/** A row is doubted from so many points. They are fitted, on generated tables, to doubt most headers of numbers and almost no data. */
const doubtfulPoints = 12;
const captionPoints: Partial<Record<Caption, number>> = { alike: -6, none: 0, odd: 8, heading: 11 };

/** Whether a row's numbers are surely names, may well be, or are merely odd as data. Each clue gives points by how seldom a row of data has it. */
export function likenessOf(row: Row, block: Block, given?: Caption): 'names' | 'labels' | 'odd' | 'data' {
  const below = block.rows.filter(({ line }) => line > row.line);
  const j = row.cells.findIndex((cell) => cell.kind === 'text');
  const caption = given ?? (j < 0 ? 'none' : captionsBeside(namesIn(below, j))(row.cells[j].text));
  const [top, ...rest] = [row, ...below].map((each) => traitsOf(valuesIn(each, block)));
  if (rest.length === 0 || top.values.length === 0) return 'data';
  const { values, steps, integers } = top;
  const count = values.length;
  const least = Math.min(...values);
  const isRare = (trait: keyof typeof top) =>
    top[trait] && 2 * rest.filter((each) => each[trait]).length <= rest.length;
  const isNear = top.years ? isYear : (value: number) => Math.abs(value) >= least / 10;
  const isApart = !rest.some((each) => each.values.some(isNear));
  // The wavelengths of a spectrum, which nothing below comes near.
  const isScale = isApart && top.ordered && count > (rest[0].integers ? 4 : 2);
  const hasCaption = caption !== 'none' && caption !== 'alike';
  if (hasCaption && isRare('years') && top.calendar && (isApart || count > 2)) return 'names';
  if (caption === 'heading' && isRare('even') && isScale) return 'names';

  const rises = top.ordered && steps[0] > 0;
  const counts = isRare('even') && steps[0] === 1 && (least === 0 || least === 1);
  const isFine = (count > 2 && least >= 10 * Math.abs(steps[0])) || (count > 4 && least >= 100);
  const isRun = top.ordered && isRare('sorted') && count > 2;
  const isWholeRun = top.ordered && integers && !rest[0].integers;
  const isAbove = rest.every((each) => each.values.every((value) => value < least));
  const clues: [holds: boolean, points: number][] = [
    [true, captionPoints[caption] ?? 4],
    [count === 1 && hasCaption, 2],
    [isRun, count > (hasCaption && rises ? 5 : 7) ? doubtfulPoints : 1],
    [rises, integers ? 6 : 1],
    [isWholeRun, hasCaption ? 2 : 1],
    [isWholeRun && isAbove, count > 2 ? 10 : hasCaption ? 6 : 0],
    [top.ordered && isApart, isScale ? 11 : 3],
    [isRare('years'), hasCaption || top.calendar ? 10 : 3],
    [isRare('even') && isFine, count > 3 ? 11 : 10],
    [hasCaption && count > 2 && (isRare('multiples') || isRare('even')), 1],
    // A symmetric matrix has its first row in its first column too.
    [
      count > 2 && rest.length > 1 && rest.every((each, i) => each.values[0] === values[i + 1]),
      -doubtfulPoints,
    ],
    // A small matrix that is typed by hand often starts with 1, 2, 3.
    [counts, count > 2 && (least === 0 || count > 4 || rest.length > 9) ? 6 : 2],
  ];
  if (clues.reduce((sum, [holds, points]) => sum + (holds ? points : 0), 0) >= doubtfulPoints)
    return 'labels';
  return (isRun && count > 4) || (isWholeRun && isAbove) ? 'odd' : 'data';
}

/** A spreadsheet quotes 1,5 for its comma, which says nothing. */
const isQuotedName = ({ text, kind, quoted }: Cell) =>
  quoted && text !== '' && (kind === 'text' || !text.includes(','));

/** A row that may be either is an error, unless `header` says which it is. */
export function judgeFirstRow(row: Row, block: Block, header?: boolean): boolean {
  const below = block.rows.filter(({ line }) => line > row.line);
  if (below.length === 0 || header === false) return false;
  const values = valuesIn(row, block);
  const others = below.flatMap((each) => valuesIn(each, block));
  const [corner] = row.cells;
  const named = block.over(row).filter((cell) => cell !== corner || cell.text !== '');
  if (named.length > 0 && named.every(isQuotedName) && !others.some((cell) => cell.quoted)) return true;
  if (values.length === 0) return false;

  // pandas leaves the corner empty, and numbers its rows and columns from 0.
  const index = below[0].cells[0].text;
  const overIndex = corner.text === '' && index !== '' && (!block.numeric[0] || /^[01]$/.test(index));
  if (overIndex && index !== '1' && values.every(({ text }, j) => text === `${j}`)) return true;
  const likeness = likenessOf(row, block, overIndex ? 'heading' : undefined);
  const strays = [...row.cells.keys()].filter((k) => block.numeric[k] && row.cells[k].kind === 'text');
  const symbol = others.some(hasSymbol) ? undefined : values.find(hasSymbol);
  if (/odd|data/.test(likeness) && strays.length === 0 && !symbol && !overIndex) return false;
  if (likeness === 'names' || header) return true;

  const asNames = phrase`pass ${mention('header', true)} if this line names the columns`;
  const doubt = (cause: string, also: Phrase = '', column?: number) =>
    fault(
      phrase`${cause}; ${asNames}, or ${mention('header', false)}${also} if it is data`,
      row.line,
      column,
    );
  const [stray] = strays;
  if (strays.length > 0)
    throw doubt(
      `${describe(row.cells[stray].text)} is text in a line that also has numbers`,
      [' and ', mention('labels', strays)],
      stray + 1,
    );
  if (symbol)
    throw fault(
      phrase`${describe(symbol.text)} is not a plain number; ${asNames}`,
      row.line,
      row.cells.indexOf(symbol) + 1,
    );
  if (overIndex)
    throw doubt('the cell is empty', block.numeric[0] && [' and ', mention('missing', 'drop')], 1);
  throw doubt('these numbers look like labels');
}
