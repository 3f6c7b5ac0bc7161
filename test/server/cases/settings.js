// Sync and async calls that use every kind of parallel region, under whatever the environment says.
import { eigh, hqrrp, info, inv, matmul, svd, svdAsync } from 'rankwise';
import { hash, matrix, report } from './support.js';

const A = matrix(Number(process.argv[2]), Number(process.argv[2]));
const results = [svd(A), await svdAsync(A), eigh(matmul(A, A.T)), hqrrp(A), inv(A)];
const squares = (values) => values.reduce((sum, value) => sum + value * value, 0);
report({
  threads: info().threads,
  normRatio: squares(results[0].s) / squares(A.data),
  hashes: results.map(hash),
  environment: [process.env.GOMP_SPINCOUNT ?? null, process.env.OMP_STACKSIZE ?? null],
});
