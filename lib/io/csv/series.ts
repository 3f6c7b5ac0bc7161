// Whether the numbers in a first row run like labels: samples 1, 2, 3, doses, hours or years.
import type { Row } from './sample.js';

const isYear = (value: number) => Number.isInteger(value) && value >= 1800 && value <= 2200;
const steps = (values: number[]) => values.slice(1).map((value, j) => value - values[j]);

export const areYears = (values: number[]): boolean => values.every(isYear);
export const rises = (values: number[]): boolean => steps(values).every((step) => step > 0);

/** 0, 1, 2, … or 1, 2, 3, … */
export const counts = (values: number[]): boolean =>
  (values[0] === 0 || values[0] === 1) && steps(values).every((step) => step === 1);

/** Equal steps, years close together, or rising multiples of one unit, as in 0, 6, 12, 24. */
export function isSeries(values: number[]): boolean {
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
export type Caption = 'none' | 'name' | 'heading' | 'odd' | 'plain';

/** How the text in a first row compares with the names below it. */
export function captionOf(row: Row, below: Row[]): Caption {
  const j = row.cells.findIndex((cell) => cell.kind === 'text');
  if (j < 0) return 'none';
  const [{ text }, names] = [row.cells[j], below.map(({ cells }) => cells[j].text)];
  if (names.some((name) => stemOf(name) === stemOf(text))) return 'name';
  if (heading.test(text) && !names.some((name) => heading.test(name))) return 'heading';
  const differs = (habit: RegExp) => !habit.test(text) && names.every((name) => habit.test(name));
  return habits.some(differs) ? 'odd' : 'plain';
}
