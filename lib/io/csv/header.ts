// Whether a first row that has numbers in it is a header. It is judged by the traits that the rows below it lack.
import { describe } from '../../core/errors.js';
import { fault, mention, type Phrase, phrase } from '../fault.js';
import type { Block } from './block.js';
import { type Cell, hasSymbol, type Row } from './sample.js';
import { heading, isYear, stemOf } from './words.js';

/** What the names in one column tend to share. */
const habits = [/\d/, /^\p{Lu}/u, /^\P{Ll}*$/u];

/** How a row's text compares with the names below it: the same but for digits, a usual heading, or of other habits. */
type Caption = 'none' | 'name' | 'heading' | 'odd' | 'plain';

function captionOf(row: Row, below: Row[]): Caption {
  const j = row.cells.findIndex((cell) => cell.kind === 'text');
  if (j < 0) return 'none';
  const [text, ...names] = [row, ...below].map(({ cells }) => stemOf(cells[j].text));
  if (names.includes(text)) return 'name';
  if (heading.test(text) && !names.some((name) => heading.test(name))) return 'heading';
  const isOdd = habits.some((habit) => !habit.test(text) && names.every((name) => habit.test(name)));
  return isOdd ? 'odd' : 'plain';
}

function traitsOf(row: Row, block: Block) {
  const cells = block.over(row).filter((cell) => cell.kind === 'value');
  // A star refers to a footnote, as in 2021*.
  const texts = cells.map(({ text }) => text.replace(/\*+\)?$/, ''));
  const values = texts.map((text) => Number(text.replace(',', '.')));
  const steps = values.slice(1).map((value, j) => value - values[j]);
  const integers = texts.every((text) => /^[+-]?\d+$/.test(text));
  const ordered = steps.length > 0 && steps.every((step) => step * steps[0] > 0);
  const rises = ordered && steps[0] > 0;
  // The steps of a spectrometer's scale drift, but slowly.
  const even = ordered && steps.slice(1).every((step, j) => Math.abs(step / steps[j] - 1) < 0.06);
  const years = integers && values.every(isYear);
  const isRound = (step: number, j: number) => step % 5 === 0 && values[j] % 5 === 0;
  const calendar = years && ordered && steps.every((step, j) => Math.abs(step) <= 10 || isRound(step, j));
  const multiples = values.every((value) => value % (values[0] || values[1]) === 0);
  const series = calendar || (integers && rises && (values.length > 2 ? even || multiples : steps[0] === 1));
  return { values, steps, integers, ordered, rises, even, years, calendar, series };
}

/** Whether the numbers of a row are surely names, or may be, by how they and its caption differ from the rows below. */
function likenessOf(row: Row, below: Row[], block: Block, caption: Caption): 'names' | 'labels' | 'data' {
  const [top, ...rest] = [row, ...below].map((each) => traitsOf(each, block));
  const { values, integers, ordered, rises } = top;
  const count = values.length;
  const least = Math.min(...values);
  const isRare = (trait: 'series' | 'even' | 'years' | 'ordered') =>
    top[trait] && 2 * rest.filter((each) => each[trait]).length <= rest.length;
  const isNear = top.years ? isYear : (value: number) => Math.abs(value) >= least / 10;
  const apart = !rest.some((each) => each.values.some(isNear));
  const hasCaption = caption !== 'none' && caption !== 'name';
  const isLabelled = !block.numeric[0] || row.cells[0].text === '';
  const overFractions = integers && !rest[0].integers;
  const counts = values[0] <= 1 && values[0] >= 0 && top.series && top.even && top.steps[0] === 1;
  // Years, or the wavelengths of a spectrum, that nothing below comes near.
  const isScale = apart && (top.calendar || (ordered && count > (rest[0].integers ? 4 : 2)));
  if (hasCaption && isRare('years') && top.calendar && (apart || count > 2)) return 'names';
  if (caption === 'heading' && isRare('even') && isScale) return 'names';

  // A small matrix that is typed by hand often starts with 1, 2, 3, or with 10, 20, 30, 40.
  const isIndex = counts && count > 2 && (values[0] === 0 || count > 4 || below.length > 9);
  const isFine = least >= 20 * Math.abs(top.steps[0]) || (least >= 100 && count > (integers ? 4 : 3));
  const signs = [
    // The numbers are of another size or kind than those below.
    isScale && (top.even || below.length > 1),
    isLabelled && top.years && !rest[0].years,
    isLabelled && overFractions && (rises || (ordered && apart)),
    // They follow a pattern that those below do not.
    isRare('ordered') && !rest[0].ordered && count > (isLabelled && rises ? 5 : 7),
    isRare('even') && isFine && count > 3,
    isRare('series') && caption !== 'name' && (top.years || isIndex || (hasCaption && (count > 2 || counts))),
    // The text beside them is no name.
    caption === 'heading' && (integers || rises || count === 1 || (ordered && count > 2)),
    caption === 'odd' && integers && rises,
  ];
  return signs.includes(true) ? 'labels' : 'data';
}

/** A spreadsheet quotes 1,5 for its comma, which says nothing. */
const isQuotedName = ({ text, kind, quoted }: Cell) =>
  quoted && text !== '' && (kind === 'text' || !text.includes(','));

/** True or false, or for a row that may be either, the error to throw. */
export function judgeHeader(row: Row, block: Block): boolean | RangeError {
  const below = block.rows.filter(({ line }) => line > row.line);
  if (below.length === 0 || !block.fits(row)) return false;
  const valuesIn = (each: Row) => block.over(each).filter((cell) => cell.kind === 'value');
  const [values, others] = [valuesIn(row), below.flatMap(valuesIn)];
  const [corner] = row.cells;
  const named = block.over(row).filter((cell) => cell !== corner || cell.text !== '');
  if (named.length > 0 && named.every(isQuotedName) && !others.some((cell) => cell.quoted)) return true;
  if (values.length === 0) return false;

  // pandas leaves the corner empty, and numbers its rows and columns from 0.
  const index = below[0].cells[0].text;
  const overIndex = corner.text === '' && index !== '' && (!block.numeric[0] || /^[01]$/.test(index));
  if (overIndex && index !== '1' && values.every(({ text }, j) => text === `${j}`)) return true;
  const likeness = likenessOf(row, below, block, overIndex ? 'heading' : captionOf(row, below));
  if (likeness === 'names') return true;

  const asNames = phrase`pass ${mention('header', true)} if this line names the columns`;
  const eitherWay = (also: Phrase = '') =>
    phrase`${asNames}, or ${mention('header', false)}${also} if it is data`;
  const strays = [...row.cells.keys()].filter((j) => block.numeric[j] && row.cells[j].kind === 'text');
  if (strays.length > 0) {
    const cause = `${describe(row.cells[strays[0]].text)} is text in a line that also has numbers`;
    return fault(
      phrase`${cause}; ${eitherWay([' and ', mention('labels', strays)])}`,
      row.line,
      strays[0] + 1,
    );
  }
  const symbol = values.find(hasSymbol);
  if (symbol && !others.some(hasSymbol)) {
    const cause = `${describe(symbol.text)} is not a plain number`;
    return fault(phrase`${cause}; ${asNames}`, row.line, row.cells.indexOf(symbol) + 1);
  }
  const forGap = block.numeric[0] && [' and ', mention('missing', 'drop')];
  if (overIndex) return fault(phrase`the cell is empty; ${eitherWay(forGap)}`, row.line, 1);
  return likeness === 'labels' && fault(phrase`these numbers look like labels; ${eitherWay()}`, row.line);
}
