// One rank of the MPI counts. It prints a line of JSON for each job.

import { rowsOf } from '#lib/core/matrix.js';
import { farPCA, lstsq, pca, qr, rbki, rpCholeskyQR } from '#lib/index.js';
import { ShardedMatrix, world } from '#lib/mpi/index.js';
import { gaussian, geometric, withSpectrum } from './gallery.js';

export interface Count extends ReturnType<typeof world.traffic> {
  job: string;
  /** The leading term of the arithmetic, for each row of A. */
  flops: number;
}

const [m, n] = process.argv.slice(2).map(Number);
const [from, to] = [world.rank, world.rank + 1].map((rank) => Math.floor((m * rank) / world.size));
const A = ShardedMatrix.from(rowsOf(withSpectrum(m, n, geometric(n, 1e6)), from, to));
const b = gaussian(m, 1).data.subarray(from, to);

function expecting(method: string, result: { method: string }, flops: number): number {
  if (result.method !== method) throw new Error(`${method} handed over to ${result.method}`);
  return flops;
}

const byQr = (method: 'tsqr' | 'choleskyQR2' | 'gramSchmidt') => () =>
  expecting(method, qr(A, { method }), 4 * n * n);
const jobs: Record<string, () => number> = {
  TSQR: byQr('tsqr'),
  CholeskyQR2: byQr('choleskyQR2'),
  'Mixed block Gram–Schmidt': byQr('gramSchmidt'),
  'rpCholesky-QR': () => expecting('rpCholeskyQR', rpCholeskyQR(A), 3 * n * n),
  '`lstsq`': () => {
    lstsq(A, b);
    return 2 * n * n;
  },
  '`rbki`, rank 10': () => rbki(A, { rank: 10, blockSize: 8 }).products * 2 * n * 8,
  '`farPCA`, tol 0.1': () => farPCA(A, { tol: 0.1, blockSize: 24 }).products * 2 * n * 24,
  '`pca`, 10 components': () => expecting('covariance', pca(A, { components: 10 }), n * n),
};

for (const [job, run] of Object.entries(jobs)) {
  const [before, flops, after] = [world.traffic(), run(), world.traffic()];
  const [reductions, messages, bytes] = (['reductions', 'messages', 'bytes'] as const).map(
    (name) => after[name] - before[name],
  );
  console.log(JSON.stringify({ job, flops, reductions, messages, bytes } satisfies Count));
}
