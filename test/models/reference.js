// PCA the plain way: the SVD of the explicitly centred and scaled matrix, in float64.
import { expect } from 'vitest';
import { values } from '../../bench/gallery.js';
import { denseSvd, fromEntries } from '../../bench/reference.js';

export function explicitPca(X, { center = true, scale = false } = {}) {
  const columns = X.T.toArray().map((column) => {
    // Differences from the first entry are exact, however large the mean.
    const shifted = column.map((value) => value - column[0]);
    const offset = shifted.reduce((a, b) => a + b) / X.rows;
    const centred = shifted.map((value) => value - offset);
    const deviation = Math.sqrt(centred.reduce((sum, value) => sum + value * value, 0) / (X.rows - 1));
    return (center ? centred : column).map((value) => value / ((scale && deviation) || 1));
  });
  const standardised = fromEntries(X.rows, X.cols, (i, j) => columns[j][i]);
  const { U, s, V } = denseSvd(standardised);
  const signs = V.T.toArray().map((v) => {
    const largest = v.reduce((a, b) => Math.max(a, Math.abs(b)), 0);
    return Math.sign(v.find((value) => Math.abs(value) >= 0.99 * largest));
  });
  const total = s.reduce((sum, value) => sum + value * value, 0);
  return {
    standardised,
    s,
    ratios: values(s.length, (i) => s[i - 1] ** 2 / total),
    components: (k) => fromEntries(k, X.cols, (c, j) => signs[c] * V.get(j, c)),
    scores: (k) => fromEntries(X.rows, k, (i, c) => signs[c] * s[c] * U.get(i, c)),
  };
}

export function expectVariances(model, expected, margin) {
  for (const [i, s] of model.singularValues.entries()) {
    expect(Math.abs(s - expected.s[i])).toBeLessThan(margin * expected.s[0]);
    expect(Math.abs(model.explainedVarianceRatio[i] - expected.ratios[i])).toBeLessThan(2 * margin);
    expect(Math.abs(model.explainedVariance[i] * (model.samples - 1) - expected.s[i] ** 2)).toBeLessThan(
      2 * margin * expected.s[0] ** 2,
    );
  }
}
