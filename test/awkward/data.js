// Data that is awkward but ordinary, drawn from a seed.
import fc from 'fast-check';
import { SparseMatrix } from 'rankwise';
import { convert, gaussian } from '../../bench/gallery.js';
import { fromEntries } from '../../bench/reference.js';

/** RANKWISE_DRAWS multiplies the number of cases, for a long run. */
export const runs = (count) => ({
  seed: 1,
  numRuns: count * Number(process.env.RANKWISE_DRAWS ?? 1),
  endOnFailure: true,
  includeErrorInReport: true,
});

export const precision = fc.constantFrom('float32', 'float64');
export const anySeed = fc.integer({ min: 0, max: 1e6 });

/** Each gives the columns of one feature, from normal numbers z. */
const features = {
  measured: (z, size) => [z.map((x) => x * 10 ** (size - 5))],
  positive: (z, size) => [z.map((x) => Math.exp(x) * 10 ** (size - 4))],
  year: (z, size) => [z.map((x) => 2020 + Math.round((x * size) / 2))],
  timestamp: (z, size) => [z.map((x) => 1.7e9 + Math.round(86_400 * 4 * size * x))],
  intercept: (z) => [z.map(() => 1)],
  oneHot: (z, size) =>
    Array.from({ length: size + 1 }, (_, level) =>
      z.map((x) => Number(Math.floor(1e4 * Math.abs(x)) % (size + 1) === level)),
    ),
};

export const table = fc.record({
  rows: fc.oneof(fc.integer({ min: 12, max: 60 }), fc.integer({ min: 200, max: 1200 })),
  kinds: fc.array(fc.tuple(fc.constantFrom(...Object.keys(features)), fc.integer({ min: 1, max: 10 })), {
    minLength: 1,
    maxLength: 7,
    size: 'max',
  }),
  sentinel: fc.constantFrom(false, false, true),
  /** How many groups of rows have columns of their own. */
  blocks: fc.constantFrom(1, 1, 2, 3),
  dtype: precision,
  seed: anySeed,
});

export function tableOf({ rows, kinds, sentinel = false, blocks = 1, dtype, seed = 0 }) {
  const columns = kinds.flatMap(([kind, size], k) => features[kind](gaussian(rows, 1, seed + k).data, size));
  const entry = (i, j) => {
    if (sentinel && i === 3) return -99_999;
    return i % blocks === Math.floor(j / columns.length) ? columns[j % columns.length][i] : 0;
  };
  return convert(fromEntries(rows, blocks * columns.length, entry), dtype, 'row');
}

/** Values that repeat or nearly do, as [copies, the relative gap to the cluster before, the spacing within]. */
export const clusters = fc.array(
  fc.tuple(
    fc.oneof(fc.integer({ min: 1, max: 26 }), fc.constantFrom(1, 1, 8, 9, 16, 17, 150)),
    fc.constantFrom(0.5, 0.1, 1e-2, 3e-3, 1.5e-3, 5e-4, 1.5e-4, 1e-5),
    fc.constantFrom(0, 0, 1e-5, 1e-4, 1e-3),
  ),
  { minLength: 1, maxLength: 5, size: 'max' },
);

/** The clusters from 1 down, and then a tail that decays by this power, to `size` values in all. */
export function spectrumOf(given, size, decay) {
  const s = [];
  for (const [copies, gap, spacing] of given)
    for (let i = 0; i < copies; i++) s.push((s.at(-1) ?? 1 / (1 - gap)) * (1 - (i ? spacing : gap)));
  const last = s.at(-1);
  for (let i = 1; s.length < size; i++) s.push(0.9 * last * i ** -decay);
  return s.slice(0, size);
}

const typed = (values, dtype) => (dtype === 'float32' ? Float32Array : Float64Array).from(values);

export function diagonal(values, dtype) {
  const places = values.map((_, i) => i);
  return SparseMatrix.fromTriplets(values.length, values.length, places, places, typed(values, dtype));
}

/** A lazy walk on disconnected rings. Its eigenvalues are cos²(πj/length), each once or twice for every ring. */
export function rings(count, length, dtype) {
  const [I, J, entries, spectrum] = [[], [], [], []];
  for (let a = 0; a < count * length; a++) {
    const next = a - (a % length) + ((a + 1) % length);
    I.push(a, a, next);
    J.push(a, next, a);
    entries.push(0.5, 0.25, 0.25);
    spectrum.push(Math.cos((Math.PI * a) / length) ** 2);
  }
  const A = SparseMatrix.fromTriplets(count * length, count * length, I, J, typed(entries, dtype));
  return { A, spectrum: spectrum.sort((a, b) => b - a) };
}

/** One-hot groups of four rows and a column of years, on which b has a slope of 0.6. */
export function fixedEffects(groups, years, dtype, intercept = false) {
  const [I, J, entries, b] = [[], [], [], []];
  const z = gaussian(4 * groups, 2).data;
  for (let i = 0; i < 4 * groups; i++) {
    const year = Math.floor(1e4 * Math.abs(z[2 * i])) % years;
    I.push(i, i, i);
    J.push(i % groups, groups, groups + 1);
    entries.push(1, 2020 + year, Number(intercept));
    b.push(Math.sin(i % groups) + 0.6 * year + 0.003 * z[2 * i + 1]);
  }
  return {
    A: SparseMatrix.fromTriplets(4 * groups, groups + 2, I, J, typed(entries, dtype)),
    b: typed(b, dtype),
  };
}
