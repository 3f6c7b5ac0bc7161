// Every driver on matrices from the Harwell-Boeing and SuiteSparse collections, and on UCI's digits.
import { farPCA, Matrix, rbki, readMatrix } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { optimalRank, spectrum, svdError } from '../bench/reference.js';
import { expectSvd } from './support/checks.js';
import { dataPath, describeWithData } from './support/data.js';
import { blocked, expectFactorization, expectFullSvd, lowRank, tallOnly } from './support/factorizations.js';

const collection = 'LFAT5 ash219 bcsstm01 farm illc1033 karate lp_afiro well1033 west0067'.split(' ');
const files = [...collection.map((name) => `mtx/${name}.mtx`), 'dense/digits.csv'];

describeWithData('public matrices', () => {
  describe.each(files)('%s', (file) => {
    const load = () => {
      const { matrix } = readMatrix(dataPath(file));
      return [matrix, Matrix.from(matrix)];
    };

    test('is factored by every driver', () => {
      const [input, A] = load();
      for (const [name, factor] of Object.entries(blocked)) expectFactorization(A, factor(input), name);
      const [tallInput, tall] = A.rows < A.cols ? [input.T, A.T] : [input, A];
      for (const [name, factor] of Object.entries(tallOnly))
        expectFactorization(tall, factor(tallInput), name);
      for (const [name, driver] of Object.entries(lowRank))
        expectFullSvd(A, driver(input, { rank: Math.min(A.rows, A.cols) }), name);
    });

    test("has LAPACK's leading singular values by rbki", () => {
      const [input, A] = load();
      const [result, s] = [rbki(input, { rank: 6, accuracy: 1e-10 }), spectrum(A)];
      expectSvd(A, result);
      for (const [i, value] of result.s.entries()) expect(Math.abs(value - s[i])).toBeLessThan(1e-12 * s[0]);
    });

    test.each([0.7, 0.3, 0.1, 0.01])('meets tol %s by farPCA, at nearly the least rank', (tol) => {
      const [input, A] = load();
      const [result, best] = [farPCA(input, { tol }), optimalRank(spectrum(A), tol)];
      expectSvd(A, result);
      expect(svdError(A, result)).toBeLessThanOrEqual(tol);
      expect(result.rank).toBeLessThanOrEqual(Math.max(best + 2, 1.05 * best));
    });
  });

  test.each(Object.entries(blocked))('%s finds that bcsstm01 has rank 24', (_, factor) => {
    expect(factor(readMatrix(dataPath('mtx/bcsstm01.mtx')).matrix, { tol: 1e-13 }).rank).toBe(24);
  });
});
