// Tables 4 to 7 of Apriansyah and Yokota. Res and Orth are taken against the matrix before compression.
import { blrMatrix, blrQR } from 'rankwise/blr';
import { describe, expect, test } from 'vitest';
import { blrProblems, sampledQuality } from '../../bench/blr-problems.js';
import { fromEntries, lapackQr, relativeError, scaled } from '../../bench/reference.js';
import { dense, methods, quality } from './support.js';

function factored({ A, entry, options }, method) {
  const compressed = blrMatrix(A, options);
  const factors = blrQR(compressed, { method });
  const formed = fromEntries(A.rows, A.cols, entry);
  return { compressed, factors, formed, ...quality(formed, factors) };
}

test.each([
  ['blocked', 4.9e-15, 3.7e-15],
  ['tiled', 6.5e-14, 4.1e-13],
])('table 4, at 2048 × 1024: %s QR is as accurate as in the paper', (method, res, orth) => {
  const { compressed, residual, orthogonality } = factored(blrProblems.random(1024), method);
  expect(compressed.maxRank).toBe(1);
  expect(residual).toBeLessThan(res);
  expect(orthogonality).toBeLessThan(orth);
});

test.each([
  ['blocked', 6.8e-10],
  ['tiled', 6.1e-10],
])(
  'table 5, at n = 1024: %s QR is as accurate as in the paper, and orthogonal to rounding',
  (method, res) => {
    const { compressed, residual, orthogonality } = factored(blrProblems.circle(1024), method);
    expect(Math.abs(compressed.maxRank - 11)).toBeLessThanOrEqual(1);
    expect(residual).toBeLessThan(res);
    expect(residual).toBeGreaterThan(res / 10);
    expect(orthogonality).toBeLessThan(1e-14);
  },
);

test('table 6, at n = 1728: both keep to tol, and a larger η takes more memory for a smaller residual', () => {
  const problem = blrProblems.cube(1728);
  // On so small a grid the paper's least η, 0.2, already holds dense all clusters that share a face or an edge.
  const [loose, strict] = [0.1, 0.4].map((admissibility) =>
    blrMatrix(problem.A, { ...problem.options, blockSize: 108, admissibility }),
  );
  const fine = blrMatrix(problem.A, { ...problem.options, tol: 1e-9, blockSize: 108, admissibility: 0.3 });
  expect(strict.bytes).toBeGreaterThan(loose.bytes);
  expect(strict.maxRank).toBeLessThan(loose.maxRank);
  for (const method of methods) {
    const [first, second] = [loose, strict].map((K) => sampledQuality(problem, blrQR(K, { method })));
    expect(first.residual).toBeLessThan(problem.options.tol);
    expect(second.residual).toBeLessThan(first.residual);
    // The paper's tolerance is relative to each tile, and the distant ones hold a thousandth of the norm. Ours is to all of it.
    expect(sampledQuality(problem, blrQR(fine, { method })).residual).toBeLessThan(
      { blocked: 8e-10, tiled: 1.4e-9 }[method],
    );
    expect(Math.max(first.orthogonality, second.orthogonality)).toBeLessThan(1e-14);
  }
});

describe.each(methods)('%s QR', (method) => {
  test("table 7, at 1201 × 576: the residual is within the paper's, and R is dgeqrf's", () => {
    const { factors, formed, residual, orthogonality } = factored(blrProblems.poisson(576), method);
    expect(residual).toBeLessThan({ blocked: 1.4e-11, tiled: 8.4e-12 }[method]);
    expect(orthogonality).toBeLessThan(1e-14);
    const signed = (R) =>
      scaled(
        R.T,
        Array.from({ length: R.cols }, (_, i) => Math.sign(R.get(i, i))),
      );
    const expected = lapackQr(formed, { formQ: false }).R;
    expect(relativeError(signed(expected), signed(dense(factors.R)))).toBeLessThan(factors.condition * 1e-10);
  });
});
