// Whether a first row that has numbers in it is a header. It is judged by the traits that the rows below it lack.
import { describe } from '../../core/errors.js';
import { fault, mention, phrase } from '../fault.js';
import { type Block, hasSymbol } from './block.js';
import type { Cell, Row } from './sample.js';

const heading =
  /^((\w+[ _.])?(id|name)s?|gene|probe|sample|subject|patient|country|region|state|city|label|class|target|group|item|product|species|date|time|year|month)$/i;

/** What the names in one column tend to share. */
const habits = [/\d/, /^\p{Lu}/u, /^\P{Ll}*$/u];

/** How a row's text compares with the names below it: the same but for digits, a usual heading, or of other habits. */
function captionOf(row: Row, below: Row[]): 'none' | 'name' | 'heading' | 'odd' | 'plain' {
  const j = row.cells.findIndex((cell) => cell.kind === 'text');
  if (j < 0) return 'none';
  const [text, ...names] = [row, ...below].map(({ cells }) => cells[j].text.replace(/\d+/g, '0'));
  if (names.includes(text)) return 'name';
  if (heading.test(text) && !names.some((name) => heading.test(name))) return 'heading';
  return habits.some((habit) => !habit.test(text) && names.every((name) => habit.test(name)))
    ? 'odd'
    : 'plain';
}

function traitsOf(row: Row, block: Block) {
  const cells = block.over(row).filter((cell) => cell.kind === 'value');
  const values = cells.map(({ text }) => Number(text.replace(',', '.')));
  const steps = values.slice(1).map((value, j) => value - values[j]);
  const integers = cells.every(({ text }) => /^[+-]?\d+$/.test(text));
  const rises = steps.every((step) => step > 0);
  const ordered = steps.length > 0 && steps.every((step) => step * steps[0] > 0);
  const years = integers && values.every((value) => value >= 1800 && value <= 2200);
  const even = ordered && steps.every((step) => Math.abs(step / steps[0] - 1) < 0.06);
  const multiples = rises && values.every((value) => value % (values[0] || values[1]) === 0);
  const counts = integers && rises && even && steps[0] === 1 && (values[0] === 0 || values[0] === 1);
  const calendar = years && ordered && steps.every((step) => Math.abs(step) <= 10);
  const series = calendar || (integers && rises && (values.length > 2 ? even || multiples : steps[0] === 1));
  return { cells, values, integers, rises, ordered, years, even, counts, calendar, series };
}

/** True or false, or for a row that may be either, the error to throw. */
export function judgeHeader(row: Row, below: Row[], block: Block): boolean | RangeError {
  if (below.length === 0 || !block.fits(row)) return false;
  const [top, ...rest] = [row, ...below].map((each) => traitsOf(each, block));
  const [corner] = row.cells;
  // A spreadsheet quotes 1,5 for its comma, which says nothing.
  const asText = ({ text, kind, quoted }: Cell) =>
    quoted && text !== '' && !(kind !== 'text' && text.includes(','));
  const named = block.over(row).filter((cell) => cell !== corner || cell.text !== '');
  if (named.length > 0 && named.every(asText) && !rest.some(({ cells }) => cells.some((cell) => cell.quoted)))
    return true;
  const count = top.values.length;
  if (count === 0) return false;

  const doubt = (cause: string, cell?: Cell) => {
    const advice = phrase`pass ${mention('header', true)} if this line names the columns, or ${mention('header', false)} if it is data`;
    return fault(phrase`${cause}; ${advice}`, row.line, cell && row.cells.indexOf(cell) + 1);
  };
  const index = below[0].cells[0].text;
  const overIndex = corner.text === '' && index !== '' && (!block.numeric[0] || /^[01]$/.test(index));
  if (overIndex && index !== '1' && top.integers && top.values.every((value, j) => value === j)) return true;

  // Years, or the wavelengths of a spectrum: a steady scale that nothing below comes near.
  const caption = captionOf(row, below);
  const least = Math.min(...top.values);
  const isFar = (value: number) => (top.years ? value < 1800 || value > 2200 : Math.abs(value) < least / 10);
  const apart = rest.every(({ values }) => values.every(isFar));
  const isScale = apart && (top.calendar || (top.ordered && count > 2 && !rest[0].integers));
  const isRare = (trait: 'series' | 'even' | 'years') =>
    top[trait] && 2 * rest.filter((each) => each[trait]).length <= rest.length;
  const hasCaption = overIndex || !/none|name/.test(caption);
  if (hasCaption && isRare('years') && top.calendar && (apart || count > 2)) return true;
  if ((overIndex || caption === 'heading') && isScale && isRare('even')) return true;

  const stray = block.over(row).find((cell) => cell.kind === 'text');
  if (stray) return doubt(`${describe(stray.text)} is text in a line that also has numbers`, stray);
  const symbol = top.cells.find(hasSymbol);
  if (symbol && !rest.some(({ cells }) => cells.some(hasSymbol)))
    return doubt(`${describe(symbol.text)} is not a plain number`, symbol);
  if (overIndex) return doubt('the cell is empty', corner);
  const overFractions = top.integers && !rest[0].integers;
  const isLabelled = !block.numeric[0] || corner.text === '';
  // A small matrix that is typed by hand often starts with 1, 2, 3.
  const isIndex = top.counts && count > 2 && (top.values[0] === 0 || count > 4 || below.length > 9);
  const signs = [
    isScale && below.length > 1 && (top.rises || top.even || hasCaption),
    top.even && least >= 100 && count > (top.integers ? 4 : 3) && !rest.some(({ even }) => even),
    isIndex && top.values[0] === 0 && overFractions,
    isRare('series') &&
      caption !== 'name' &&
      (top.years || isIndex || (hasCaption && (count > 2 || top.counts))),
    isLabelled && top.years && !rest[0].years,
    isLabelled && top.rises && ((count > 1 && overFractions) || (count > 5 && !rest[0].rises)),
    caption === 'heading' && (top.integers || top.rises || (top.even && count > 2)),
    caption === 'odd' && top.integers && top.rises && count > 1,
  ];
  return signs.includes(true) && doubt('these numbers look like labels');
}
