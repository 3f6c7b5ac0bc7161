// What a result that calls itself converged must satisfy, against a direct solution in float64.
import { Matrix } from 'rankwise';
import { expect } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { roundingNoise } from '#lib/solve/lstsq/solver.js';
import { convert, gaussian } from '../../bench/gallery.js';
import {
  columnNorms,
  float64,
  fromEntries,
  lapackLstsq,
  minus,
  norm,
  scaled,
  spectrum,
  times,
} from '../../bench/reference.js';

const column = (values) => Matrix.wrap(Float64Array.from(values), values.length, 1);

/** A b to which every column adds as much, with a residual of this share. Undefined if the rank is a matter of opinion. */
export function problemOn(A, share, seed = 0) {
  const lengths = columnNorms(A);
  const unit = scaled(
    A,
    lengths.map((length) => length && 1 / length),
  );
  const s = [...spectrum(unit)];
  const cutoff = A.dtype === 'float32' ? 2e-7 : 1e-14;
  if (s.some((value) => value > 0.1 * cutoff * s[0] && value < 30 * cutoff * s[0])) return undefined;

  const [planted, noise] = [times(unit, gaussian(A.cols, 1, seed + 1)), gaussian(A.rows, 1, seed + 2)];
  const entry = (i) => planted.get(i, 0) + (share * noise.get(i, 0)) / Math.sqrt(A.rows);
  const b = convert(fromEntries(A.rows, 1, entry), A.dtype, 'row');
  const { x, rank } = lapackLstsq(unit, float64(b), cutoff);
  return {
    A,
    b: b.data,
    lengths,
    rank,
    fitted: times(unit, x),
    size: norm(b) + norm(x),
    least: s[rank - 1] / s[0],
  };
}

/** The fitted values are those of LAPACK on unit columns, as far as a backward error of `accuracy` in each column allows. */
export function expectFit({ A, b, lengths, fitted, size, least }, { x, converged }, label, accuracy = 0) {
  if (converged === false) return;
  const residual = norm(minus(column(b), fitted));
  const slack = 64 * epsilon(A.dtype) + 8 * accuracy;
  // The x of least norm leans on the long columns, and can be larger than LAPACK's is on unit ones.
  const own = Math.min(1e4 * size, Math.hypot(...lengths.map((length, j) => length * x[j])));
  const allowed = slack * Math.max(size, own) + ((64 * epsilon('float64') + 8 * accuracy) * residual) / least;
  expect(norm(minus(times(A, column(x)), fitted)), label).toBeLessThan(allowed);
}

/** Each value is within the default accuracy of the true one, or within rounding of the whole, which grows with repeated `rows`. */
export function expectValues(found, converged, expected, dtype, label, rows = 0) {
  if (!converged) return;
  const accuracy = dtype === 'float32' ? 1e-3 : 1e-4;
  const rounding = Math.max(32 * epsilon(dtype), roundingNoise(rows, 'float64')) * Math.hypot(...expected);
  const excess = Array.from(
    found,
    (value, i) =>
      value !== expected[i] && Math.abs(value - expected[i]) / (accuracy * expected[i] + rounding),
  );
  expect(Math.max(0, ...excess), label).toBeLessThan(1);
}
