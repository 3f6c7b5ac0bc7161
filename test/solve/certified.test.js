// NIST's Statistical Reference Datasets for linear regression, and two Harwell-Boeing problems.
import { readdirSync, readFileSync } from 'node:fs';
import { lstsq, Matrix, readMatrix, regress } from 'rankwise';
import { expect, test } from 'vitest';
import { lstsqMethods } from '#lib/plan/lstsq.js';
import { lapackLstsq, minus, norm, relativeError, times } from '../../bench/reference.js';
import { dataPath, describeWithData } from '../support/data.js';

function readNist(file) {
  const lines = readFileSync(dataPath('nist', file), 'utf8')
    .split(/\r?\n/)
    .map((line) => line.trim().split(/\s+/));
  const certified = lines.slice(30, 60).filter(([name]) => /^B\d+$/.test(name));
  const rows = lines
    .slice(60)
    .filter((fields) => fields.length > 1)
    .map((fields) => fields.map(Number));
  const powers = certified.map(([name]) => Number(name.slice(1)));
  return {
    A: rows.map(([, ...x]) => (x.length > 1 ? [1, ...x] : powers.map((power) => x[0] ** power))),
    b: rows.map(([y]) => y),
    x: certified.map((fields) => Number(fields[1])),
    errors: certified.map((fields) => Number(fields[2])),
  };
}

/** The fewest correct digits of any value. Where the certified one is 0, the error is absolute. */
const digits = (found, certified) =>
  Math.min(...certified.map((value, i) => -Math.log10(Math.abs((found[i] - value) / (value || 1)))));

describeWithData('certified least squares', () => {
  test('NIST: 13 digits on every set but Filip, and 7 there', () => {
    const files = readdirSync(dataPath('nist'));
    expect(files).toContain('Filip.dat');
    for (const file of files) {
      const { A, b, x, errors } = readNist(file);
      const result = lstsq(A, b);
      expect(result.rank, file).toBe(x.length);
      expect(digits(result.x, x), file).toBeGreaterThanOrEqual(file === 'Filip.dat' ? 7 : 13);
      expect(
        digits(lstsq(A, b, { standardErrors: true }).standardErrors, errors),
        file,
      ).toBeGreaterThanOrEqual(file === 'Filip.dat' ? 6 : 11);
    }
  });

  test('regress keeps those digits', () => {
    for (const file of readdirSync(dataPath('nist'))) {
      const { A, b, x, errors } = readNist(file);
      const intercept = file !== 'NoInt1.dat';
      const rows = A.map((row, i) => [b[i], ...row.slice(Number(intercept))]);
      const model = regress(rows, { target: 0, intercept });
      expect(digits(model.coefficients, x), file).toBeGreaterThanOrEqual(file === 'Filip.dat' ? 7 : 13);
      expect(digits(model.standardErrors, errors), file).toBeGreaterThanOrEqual(
        file === 'Filip.dat' ? 6 : 11,
      );
    }
  });

  test.each(lstsqMethods)('Filip has rank 11 by %s', (method) => {
    const { A, b, x } = readNist('Filip.dat');
    const result = lstsq(A, b, { method });
    expect([result.rank, digits(result.x, x) > 7]).toEqual([11, true]);
  });

  test.each(['illc1033', 'well1033'])('%s agrees with dgelsd by every method', (name) => {
    const A = readMatrix(dataPath(`mtx/${name}.mtx`)).matrix;
    const [dense, b] = [A, readMatrix(dataPath(`mtx/${name}_rhs1.mtx`)).matrix].map(Matrix.from);
    const { x } = lapackLstsq(dense, b);
    for (const method of [undefined, ...lstsqMethods]) {
      const result = lstsq(A, b, { method });
      expect([result.rank, result.method]).toEqual([320, method ?? 'sparseQR']);
      expect(relativeError(x, result.x), method).toBeLessThan(1e-11);
      expect(result.residualNorm[0] / norm(minus(b, times(dense, x)))).toBeCloseTo(1, 10);
    }
  });
});
