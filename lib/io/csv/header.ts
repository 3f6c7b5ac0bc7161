// Whether a first row that has numbers in it is a header. It is judged by the traits that the rows below it lack.
import { describe } from '../../core/errors.js';
import { fault, type Mention, mention, phrase } from '../fault.js';
import { type Block, hasSymbol } from './block.js';
import type { Cell, Row } from './sample.js';
import { heading, stemOf } from './words.js';

/** What the names in one column tend to share. */
const habits = [/\d/, /^\p{Lu}/u, /^\P{Ll}*$/u];

/** How a row's text compares with the names below it: the same but for digits, a usual heading, or of other habits. */
function captionOf(row: Row, below: Row[]): 'none' | 'name' | 'heading' | 'odd' | 'plain' {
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
  const years = integers && values.every((value) => value >= 1800 && value <= 2200);
  const multiples = rises && values.every((value) => value % (values[0] || values[1]) === 0);
  const counts = integers && even && steps[0] === 1 && (values[0] === 0 || values[0] === 1);
  const calendar =
    years &&
    ordered &&
    steps.every((step, j) => Math.abs(step) <= 10 || (step % 5 === 0 && values[j] % 5 === 0));
  const series = calendar || (integers && rises && (values.length > 2 ? even || multiples : steps[0] === 1));
  return { cells, values, steps, integers, ordered, rises, even, years, counts, calendar, series };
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

  const index = below[0].cells[0].text;
  const overIndex = corner.text === '' && index !== '' && (!block.numeric[0] || /^[01]$/.test(index));
  const caption = overIndex ? 'heading' : captionOf(row, below);
  const hasCaption = !/none|name/.test(caption);
  const isRare = (trait: 'series' | 'even' | 'years' | 'ordered') =>
    top[trait] && 2 * rest.filter((each) => each[trait]).length <= rest.length;
  const least = Math.min(...top.values);
  const isNear = (value: number) =>
    top.years ? value >= 1800 && value <= 2200 : Math.abs(value) >= least / 10;
  const apart = !rest.some(({ values }) => values.some(isNear));
  // Years, or the wavelengths of a spectrum, that nothing below comes near.
  const isScale = apart && (top.calendar || (top.ordered && count > 2 && (!rest[0].integers || count > 4)));
  if (overIndex && index !== '1' && top.integers && top.values.every((value, j) => value === j)) return true;
  if (hasCaption && isRare('years') && top.calendar && (apart || count > 2)) return true;
  if (caption === 'heading' && isScale && isRare('even')) return true;

  const asNames = phrase`pass ${mention('header', true)} if this line names the columns`;
  const doubt = (cause: string, cell?: Cell, ...also: Mention[]) => {
    const asData = [mention('header', false), ...also.map((option) => phrase` and ${option}`)];
    return fault(
      phrase`${cause}; ${asNames}, or ${asData} if it is data`,
      row.line,
      cell && row.cells.indexOf(cell) + 1,
    );
  };
  const strays = [...row.cells.keys()].filter((j) => block.numeric[j] && row.cells[j].kind === 'text');
  const stray = row.cells[strays[0]];
  if (stray)
    return doubt(
      `${describe(stray.text)} is text in a line that also has numbers`,
      stray,
      mention('labels', strays),
    );
  const symbol = top.cells.find(hasSymbol);
  if (symbol && !rest.some(({ cells }) => cells.some(hasSymbol)))
    return fault(
      phrase`${describe(symbol.text)} is not a plain number; ${asNames}`,
      row.line,
      row.cells.indexOf(symbol) + 1,
    );
  if (overIndex)
    return doubt('the cell is empty', corner, ...(block.numeric[0] ? [mention('missing', 'drop')] : []));
  const overFractions = top.integers && !rest[0].integers && count > 1;
  const isLabelled = !block.numeric[0] || corner.text === '';
  // A small matrix that is typed by hand often starts with 1, 2, 3, or with 10, 20, 30, 40.
  const isIndex = top.counts && count > 2 && (top.values[0] === 0 || count > 4 || below.length > 9);
  const isFine = least >= 20 * Math.abs(top.steps[0]) || (least >= 100 && count > (top.integers ? 4 : 3));
  const signs = [
    isScale && (top.even || below.length > 1),
    isRare('even') && isFine && count > 3,
    isRare('ordered') && !rest[0].ordered && count > (isLabelled && top.rises ? 5 : 7),
    isIndex && top.values[0] === 0 && overFractions,
    isRare('series') &&
      caption !== 'name' &&
      (top.years || isIndex || (hasCaption && (count > 2 || top.counts))),
    isLabelled && ((top.years && !rest[0].years) || (overFractions && (top.rises || (top.ordered && apart)))),
    caption === 'heading' && (top.integers || top.rises || count === 1 || (top.ordered && count > 2)),
    caption === 'odd' && top.integers && top.rises,
  ];
  return signs.includes(true) && doubt('these numbers look like labels');
}
