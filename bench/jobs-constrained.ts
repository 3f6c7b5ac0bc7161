// The jobs on least squares with constraints, for matrices that are too large to make dense.
import { type Matrix, matmul, type NnlsResult, SparseMatrix } from '#lib/index.js';
import { randomWords } from '#lib/kernels/native.js';
import { rng } from '#lib/sketch/random.js';
import { gaussian } from './gallery.js';
import { calling, column, type Job } from './jobs.js';
import { minus, norm, run } from './reference.js';

/** Entries between 0 and 1 at random places, and a b that a non-negative x with half zeros explains up to noise. */
export function sparseMixture(rows: number, cols: number, entries: number): { A: SparseMatrix; B: Matrix } {
  const words = new Int32Array(3 * entries);
  run(randomWords(words, rng(0, 'gallery sparse mixture')()));
  const uniform = (part: number, e: number) => (words[3 * e + part] >>> 0) / 2 ** 32;
  const A = SparseMatrix.fromTriplets(
    rows,
    cols,
    new Int32Array(entries).map((_, e) => rows * uniform(0, e)),
    new Int32Array(entries).map((_, e) => cols * uniform(1, e)),
    new Float64Array(entries).map((_, e) => uniform(2, e)),
  );
  const planted = column(gaussian(cols, 1, 1).data.map((value) => Math.max(0, value)));
  return { A, B: minus(matmul(A, planted), column(gaussian(rows, 1, 2).data.map((value) => value / 10))) };
}

/** How far a projected gradient step moves x, against the gradient at 0. It does not ask for exact zeros, which the peer lacks. */
export function optimality(A: SparseMatrix, B: Matrix, x: Matrix): number {
  const slopes = matmul(A.T, minus(B, matmul(A, x))).data;
  return (
    norm(column(x.data.map((value, i) => Math.max(0, value + slopes[i]) - value))) / norm(matmul(A.T, B))
  );
}

const sparseNnlsJob = (rows: number, cols: number, entries: number): Job => ({
  name: `nnls, sparse ${rows} × ${cols}, ${entries} entries`,
  // No setting of the peer comes near rounding level. This is the fastest one found that gets to about 1e-6.
  rivals: [{ peers: ['lsq_linear'], arguments: { tol: 1e-9, inner: 1e-7 }, target: 3 }],
  twin: true,
  prepare() {
    const { A, B } = sparseMixture(rows, cols, entries);
    const cases = calling('nnls', A, {}, { B });
    return (order) => ({
      ...cases(order),
      outputs: ({ x }: NnlsResult<Matrix>) => ({ x }),
      error: ({ x }) => optimality(A, B, x),
    });
  },
});

export const constrainedJobs = [sparseNnlsJob(200_000, 30_000, 600_000)];
