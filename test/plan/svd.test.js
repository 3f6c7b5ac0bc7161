import fc from 'fast-check';
import { expect, test } from 'vitest';
import { planDriver, planSvd } from '#lib/plan/svd.js';
import { dense, disk, operator, sharded, sparse } from './support.js';

/** ᵀ marks a transposed A, a number the width, and ? an attempt with a cost limit. */
const shown = (plan) =>
  plan
    .map(({ driver, transpose, on, width, costLimit, refusal }) =>
      [
        refusal ? 'refused ' : '',
        driver,
        transpose ? 'ᵀ' : '',
        width ? `(${width})` : '',
        on ? ` on a ${on}` : '',
        costLimit < Infinity ? '?' : '',
      ].join(''),
    )
    .join(', ');

const pca = { vectors: 'right', accuracy: 1e-4 };

test.each([
  ['a small matrix goes to LAPACK', dense(16, 16), {}, 'lapack'],
  ['also for a low rank', dense(16, 16), { rank: 2 }, 'lapack'],
  ['a full SVD of a long matrix never squares it', dense(1e5, 50), {}, 'qr'],
  ['a wide one is transposed', dense(50, 1e5), {}, 'qrᵀ'],
  ['all the components may square it', dense(1e5, 50), pca, 'covariance, qr'],
  ['a short side that is small needs no iteration', dense(1e5, 50), { rank: 5 }, 'covariance, qr'],
  ['a low rank iterates first', dense(2e4, 2000), { rank: 20 }, 'gramKrylov(8)?, rbki(8)?, covariance, qr'],
  [
    'in float32, a cache line wide',
    dense(1e5, 768, 'float32'),
    { ...pca, rank: 10 },
    'gramKrylov(16)?, rbki(16)?, covariance, covariance64, qr',
  ],
  ['float32 takes float64 sums before QR', dense(1e5, 50, 'float32'), pca, 'covariance, covariance64, qr'],
  ['and at once for a fine tol', dense(1e5, 50, 'float32'), { ...pca, tol: 0.01 }, 'covariance64, qr'],
  [
    'and before it iterates',
    dense(1e5, 768, 'float32'),
    { ...pca, tol: 0.3 },
    'covariance, covariance64, gramKrylov(16)?, rbki(16)?, qr',
  ],
  ['but not for a full SVD', dense(1e5, 50, 'float32'), {}, 'qr'],
  [
    'a high rank only if squaring fails',
    dense(1e5, 768),
    { ...pca, rank: 100 },
    'covariance, gramKrylov(16)?, rbki(16)?, qr',
  ],
  ['a higher one never', dense(1e5, 768), { ...pca, rank: 500 }, 'covariance, qr'],
  ['tol takes farPCA', sparse(2000, 2000, 1e4), { tol: 0.1 }, 'farPCA(24)?, covariance, lapack'],
  ['on the short side', sparse(1500, 3000, 1e4), { tol: 0.1 }, 'farPCAᵀ(24)?, covarianceᵀ, qrᵀ'],
  [
    'but RBKI where products are dear',
    dense(2e4, 2000),
    { tol: 0.1 },
    'gramKrylov(16)?, rbki(16)?, covariance, qr',
  ],
  [
    'or with an accuracy',
    sparse(2000, 2000, 1e4),
    { tol: 0.1, accuracy: 1e-6 },
    'gramKrylov(16)?, rbki(16)?, covariance, lapack',
  ],
  ['a finer tol avoids AᵀA', dense(2e4, 2000), { tol: 1e-6 }, 'farPCA(24)?, qr'],
  ['the finest samples the residual', dense(2e4, 2000), { tol: 1e-10 }, 'sampledResidual(32)?, qr'],
  [
    'a huge sparse matrix has no rival',
    sparse(1e6, 1e5, 1e7),
    { rank: 100 },
    'gramKrylov(16), rbki(16), lapack',
  ],
  ['an Operator always iterates', operator(30, 20), { rank: 2 }, 'rbki(8)'],
  ['unless all of its SVD is wanted', operator(30, 20), {}, 'lapack on a copy'],
  ['a forced method runs alone', dense(2e4, 2000), { rank: 20, method: 'lapack' }, 'lapack'],
  ['but for covariance', dense(100, 100), { method: 'covariance' }, 'covariance, qr'],
  ['a forced iteration has no limit', dense(16, 16), { method: 'rbki' }, 'gramKrylov(8), rbki(8)'],
  ['shards are never gathered', sharded(100, 100), {}, 'qr'],
  ['so wide ones iterate', sharded(100, 1000), {}, 'gramKrylovᵀ(16), rbki(16)'],
  ['and farPCA keeps their rows', sharded(100, 1000), { tol: 1e-6 }, 'farPCA(24)'],
  ['a file takes wide blocks', disk(1e5, 1e4, 1e8), { rank: 20 }, 'gramKrylov(40), rbki(40), refused lapack'],
  [
    'and its triangle where bases do not fit',
    disk(1e6, 200, 1e6),
    { rank: 5, method: 'farPCA' },
    'farPCA(24) on a triangle',
  ],
  ['and refuses where neither does', disk(1e7, 1e4, 1e6), { rank: 5, method: 'farPCA' }, 'refused farPCA(8)'],
])('%s', (_, A, request, expected) => expect(shown(planSvd(A, request))).toBe(expected));

test.each([
  ['rbki', dense(1000, 500), { rank: 300 }, 'rbki(32)'],
  ['rbki', dense(1000, 500), { rank: 3, blockSize: 5 }, 'rbki(5)'],
  ['rbki', disk(1e5, 1e3, 1e8), { rank: 3 }, 'gramKrylov(32), rbki(32)'],
  ['farPCA', dense(5000, 9000), { tol: 0.1 }, 'farPCA(56)'],
  ['rsvd', dense(1000, 500), { rank: 30 }, 'rsvd(40)'],
  ['rsvd', dense(1000, 500), { tol: 0.1 }, 'rsvd(32)'],
])('%s by name, case %#', (name, A, request, expected) =>
  expect(shown(planDriver(name, A, request))).toBe(expected),
);

test.each([
  [sharded(100, 100), { method: 'lapack' }, 'would gather'],
  [sharded(10, 100), { method: 'qr' }, 'would gather'],
  [dense(9, 9), { method: 'farPCA', accuracy: 0.1 }, 'does not iterate to an accuracy'],
])('what no method can do is refused, case %#', (A, request, message) =>
  expect(() => planSvd(A, request)).toThrow(message),
);

test('every plan ends in an attempt that cannot give up', () => {
  const side = fc.integer({ min: 1, max: 22 }).map((power) => Math.ceil(1.9 ** power));
  const kind = fc.constantFrom(
    dense,
    operator,
    sharded,
    (m, n) => sparse(m, n, m + n),
    (m, n) => disk(m, n, 1e6),
  );
  const request = fc.record(
    {
      rank: fc.constantFrom(0, 1, 2),
      tol: fc.constantFrom(0, 1e-9, 1e-6, 0.1),
      vectors: fc.constantFrom('both', 'right', 'none'),
      method: fc.constantFrom('rbki', 'farPCA'),
    },
    { requiredKeys: [] },
  );
  fc.assert(
    fc.property(kind, side, side, request, (described, rows, cols, asked) => {
      const last = planSvd(described(rows, cols), asked).at(-1);
      expect(last.costLimit).toBe(Infinity);
      expect(['covariance', 'covariance64', 'gramKrylov']).not.toContain(last.driver);
    }),
    { seed: 1, numRuns: 2000 },
  );
});
