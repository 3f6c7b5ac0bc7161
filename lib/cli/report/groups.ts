// The colour of each row, from a label.

import { counted, figure } from '../../core/text.js';
import { inSlices, type Task } from '../../kernels/task.js';

export interface Groups {
  groups: { name: string; colour: string; count: number }[];
  /** The group of each row. */
  members: Uint8Array;
}

const distinct = '2f6fd0 ee7d22 26a269 d6394c 8e5bd1 16b3c9 e86fb7 96613d b5b01c 1f4260 8fd16a f2c230'
  .split(' ')
  .map((hex) => `#${hex}`);
const ordered = '46237a 414a9e 3470ad 2593a8 25b094 5ec469 a5cc3c e8c520'.split(' ').map((hex) => `#${hex}`);
const grey = '#a3aab5';

export const mostColours = distinct.length;

export const oneGroup = (rows: number): Groups => ({
  groups: [{ name: '', colour: distinct[0], count: rows }],
  members: new Uint8Array(rows),
});

const numberIn = (text: string) => (text.trim() === '' ? Number.NaN : Number(text.replace(',', '.')));

/** A last, grey group takes the rows that `groupOf` has no place for. */
function* assign(
  values: string[],
  names: string[],
  colours: string[],
  groupOf: (row: number) => number | undefined,
  others: string,
): Task<Groups> {
  const groups = [...names, others].map((name, g) => ({
    name,
    colour: g < names.length ? colours[g] : grey,
    count: 0,
  }));
  const members = new Uint8Array(values.length);
  yield* inSlices(values.length, (start, end) => {
    for (let i = start; i < end; i++) {
      members[i] = groupOf(i) ?? names.length;
      groups[members[i]].count++;
    }
  });
  return { groups, members };
}

/** Ranges that hold about as many rows each. */
function byRange(values: string[], numbers: Float64Array): Task<Groups> {
  const sorted = numbers.filter(Number.isFinite).sort();
  const starts = [
    ...new Set(ordered.map((_, g) => sorted[Math.floor((g * sorted.length) / ordered.length)])),
  ];
  const ends = [...starts.slice(1), sorted[sorted.length - 1]];
  let digits = 3;
  while (digits < 17 && new Set(starts.map((start) => figure(start, digits))).size < starts.length) digits++;
  const spelt = (value: number) => figure(value, Number.isInteger(value) ? 15 : digits);
  const names = starts.map((start, g) => `${spelt(start)} to ${spelt(ends[g])}`);
  const groupOf = (i: number) =>
    Number.isFinite(numbers[i]) ? starts.findLastIndex((start) => start <= numbers[i]) : undefined;
  return assign(values, names, ordered, groupOf, 'no number');
}

/** A colour for each value if there are few. Many numbers go by ranges, and of many words the commonest get one. */
export function* groupsOf(values: string[]): Task<Groups> {
  const counts = new Map<string, number>();
  const numbers = new Float64Array(values.length);
  let numeric = 0;
  yield* inSlices(values.length, (start, end) => {
    for (let i = start; i < end; i++) {
      // A label with more values than this has no common ones worth finding.
      if (counts.size < 2 ** 16 || counts.has(values[i]))
        counts.set(values[i], (counts.get(values[i]) ?? 0) + 1);
      numbers[i] = numberIn(values[i]);
      if (Number.isFinite(numbers[i])) numeric++;
    }
  });
  if (counts.size > mostColours && numeric > values.length / 2) return yield* byRange(values, numbers);
  const commonest = [...counts].sort((a, b) => b[1] - a[1]).slice(0, mostColours);
  const names = commonest
    .map(([name]) => name)
    .sort((a, b) => numberIn(a) - numberIn(b) || a.localeCompare(b, 'en', { numeric: true }));
  const places = new Map(names.map((name, g) => [name, g]));
  const others = counts.size < 2 ** 16 ? counted(counts.size - names.length, 'other') : 'all others';
  return yield* assign(values, names, distinct, (i) => places.get(values[i]), others);
}
