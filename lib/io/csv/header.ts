// Whether a first row that has numbers in it is a header. Doubt is an error, since a guess could drop data.
import { describe } from '../../core/errors.js';
import { fault, mention, phrase } from '../fault.js';
import type { Cell, Row } from './sample.js';
import { type BodyShape, hasSymbol } from './shape.js';

const isYear = (value: number) => Number.isInteger(value) && value >= 1800 && value <= 2200;
const steps = (values: number[]) => values.slice(1).map((value, j) => value - values[j]);

const areYears = (values: number[]): boolean => values.every(isYear);
const rises = (values: number[]): boolean => steps(values).every((step) => step > 0);

/** 0, 1, 2, … or 1, 2, 3, … */
const counts = (values: number[]): boolean =>
  (values[0] === 0 || values[0] === 1) && steps(values).every((step) => step === 1);

/** Equal steps, years close together, or rising multiples of one unit, as in 0, 6, 12, 24. */
function isSeries(values: number[]): boolean {
  const gaps = steps(values);
  if (gaps.length === 0 || !values.every(Number.isInteger)) return false;
  if (areYears(values) && gaps.every((gap) => gap * gaps[0] > 0 && Math.abs(gap) <= 10)) return true;
  if (gaps.length === 1) return gaps[0] === 1;
  const unit = values[0] || values[1];
  return (
    rises(values) && (gaps.every((gap) => gap === gaps[0]) || values.every((value) => value % unit === 0))
  );
}

const heading =
  /^((\w+[ _.])?(id|name)s?|gene|probe|sample|subject|patient|country|region|state|city|label|class|target|group|item|product|species|date|time|year|month)$/i;

const stemOf = (name: string) => name.replace(/\d+/g, '0');

/** What the names in one column tend to share. */
const habits = [/\d/, /^\p{Lu}/u, /^\P{Ll}*$/u];

/** A 'name' comes again below but for its digits, a 'heading' is a usual word for one, and 'odd' lacks a habit of all the rest. */
type Caption = 'none' | 'name' | 'heading' | 'odd' | 'plain';

/** How the text in a first row compares with the names below it. */
function captionOf(row: Row, below: Row[]): Caption {
  const j = row.cells.findIndex((cell) => cell.kind === 'text');
  if (j < 0) return 'none';
  const [{ text }, names] = [row.cells[j], below.map(({ cells }) => cells[j].text)];
  if (names.some((name) => stemOf(name) === stemOf(text))) return 'name';
  if (heading.test(text) && !names.some((name) => heading.test(name))) return 'heading';
  const differs = (habit: RegExp) => !habit.test(text) && names.every((name) => habit.test(name));
  return habits.some(differs) ? 'odd' : 'plain';
}

const sayWhich = phrase`pass ${mention('header', true)} if this line names the columns, or ${mention('header', false)} if it is data`;

function traits(row: Row, body: BodyShape) {
  const cells = body.over(row).filter((cell) => cell.kind === 'value');
  const values = cells.map(({ text }) => Number(text.replace(',', '.')));
  const integers = cells.every(({ text }) => /^[+-]?\d+$/.test(text));
  return {
    count: cells.length,
    integers,
    values,
    symbol: cells.find(hasSymbol),
    noneQuoted: !cells.some((cell) => cell.quoted),
    years: integers && areYears(values),
    increasing: rises(values),
    fromZero: integers && values.every((value, j) => value === j),
  };
}

type Traits = ReturnType<typeof traits>;

/** Years in a row, or wavelengths above absorbances: a rising series that nothing below comes near. */
function standsApart({ values, increasing, years }: Traits, below: Traits[]): boolean {
  if (!increasing || values.length < 2 || below.length < 2) return false;
  const all = (test: (value: number) => boolean) => below.every((row) => row.values.every(test));
  if (years && values.every((value, j) => value === values[0] + j))
    return all((value) => value < 1800 || value > 2200);
  return values.length > 2 && !below[0].integers && all((value) => Math.abs(value) < values[0] / 10);
}

/** The first row is a series where most others are not, or its text is no name. */
function isCaptioned({ values, integers, increasing }: Traits, below: Traits[], caption: Caption): boolean {
  if (caption === 'heading' || caption === 'name') return caption === 'heading' && (integers || increasing);
  if (caption === 'odd' && integers && values.length > 1 && (increasing || isSeries(values))) return true;
  if (!isSeries(values) || 2 * below.filter((row) => isSeries(row.values)).length > below.length)
    return false;
  if (areYears(values)) return true;
  if (caption !== 'none') return values.length > 2 || counts(values);
  // A small matrix that is typed by hand often starts with 1, 2, 3.
  return counts(values) && values.length > 2 && (values[0] === 0 || values.length > 4 || below.length > 9);
}

/** Numbers may be labels: years, wavelengths, or the 0, 1, 2, … of a data frame. Doubt is returned as its error. */
export function judgeHeader(row: Row, below: Row[], body: BodyShape): boolean | RangeError {
  if (below.length === 0 || !body.fits(row)) return false;
  const [top, ...rest] = [row, ...below].map((each) => traits(each, body));
  const [next] = rest;
  // A spreadsheet quotes 1,5 for its comma, which says nothing.
  const asText = ({ text, kind, quoted }: Cell) =>
    quoted && text !== '' && !(kind === 'value' && text.includes(','));
  const named = body.over(row).filter((cell) => cell !== row.cells[0] || cell.text !== '');
  if (named.length > 0 && named.every(asText) && rest.every(({ noneQuoted }) => noneQuoted)) return true;
  if (top.count === 0) return false;

  const [corner] = row.cells;
  const belowCorner = below[0].cells[0];
  const blankCorner = corner.text === '' && belowCorner.text !== '';
  if (blankCorner && top.fromZero && (belowCorner.text === '0' || !body.numeric[0])) return true;
  const column = row.cells.findIndex((cell, j) => cell.kind === 'text' && body.numeric[j]);
  if (column >= 0) {
    const cause = `${describe(row.cells[column].text)} is text in a line that also has numbers`;
    return fault(phrase`${cause}; ${sayWhich}`, row.line, column + 1);
  }
  if (top.symbol && !rest.some(({ symbol }) => symbol)) {
    const cause = `${describe(top.symbol.text)} is not a plain number`;
    return fault(
      phrase`${cause}; pass ${mention('header', true)} if it names a column`,
      row.line,
      row.cells.indexOf(top.symbol) + 1,
    );
  }
  const aboveIndex = !body.numeric[0] || /^[01]$/.test(belowCorner.text);
  if (blankCorner && aboveIndex) return fault(phrase`the cell is empty; ${sayWhich}`, row.line, 1);

  const ordered =
    top.increasing &&
    ((top.count >= 2 && top.integers && !next.integers) || (top.count >= 6 && !next.increasing));
  const years = top.years && !next.years;
  const labels =
    body.numeric[0] && !blankCorner ? top.count >= 3 && top.fromZero && !next.integers : years || ordered;
  if (labels || standsApart(top, rest) || isCaptioned(top, rest, captionOf(row, below)))
    return fault(phrase`these numbers look like labels; ${sayWhich}`, row.line);
  return false;
}
