// npm start [-- FILE]: all six drivers on one matrix, each beside the LAPACK routine that it replaces.
import { resolve } from 'node:path';
import { farPCA, type Matrix, rbki, readMatrix, SparseMatrix } from '#lib/index.js';
import { compareDrivers, heading } from './drivers.js';
import { values, withSpectrum } from './gallery.js';
import { describeMachine, formatTime, table, timeOnce } from './timing.js';

/** A sparse matrix with more entries than this is not made dense for the factorizations and LAPACK. */
const maxDenseEntries = 2 ** 27;

function load(file: string | undefined): Matrix | SparseMatrix {
  if (file === undefined)
    return withSpectrum(
      3000,
      1000,
      values(1000, (i) => 1 / i),
    );
  // npm runs scripts in the package's folder, and says where it was called from.
  return readMatrix(resolve(process.env.INIT_CWD ?? '', file)).matrix;
}

function lowRankAlone(A: SparseMatrix): string {
  const rank = Math.min(10, A.cols);
  const rows = Object.entries({ farPCA, rbki }).map(([name, driver]) => {
    const { milliseconds, result } = timeOnce(() => driver(A, { rank }));
    return [`${name}, rank ${rank}`, formatTime(milliseconds), (result.error ?? 0).toExponential(2)];
  });
  return `It is too large to make dense, so only the low-rank drivers ran.\n\n${table([heading.slice(0, 3), ...rows])}`;
}

function main(file?: string, ...extra: string[]): void {
  if (extra.length > 0) throw new Error('usage: npm start [-- FILE], with a Matrix Market, .npy or CSV file');
  const given = load(file);
  const kind = given instanceof SparseMatrix ? `sparse with ${given.nnz} entries` : 'dense';
  console.log(`${describeMachine()}\n`);
  console.log(
    `${file ?? 'A generated matrix with σᵢ = 1/i'}: ${given.rows} × ${given.cols}, ${given.dtype}, ${kind}`,
  );
  if (given.rows < given.cols)
    console.log('It is wide, and rpCholeskyQR needs a tall matrix: all run on its transpose.');
  const A = given.rows < given.cols ? given.T : given;
  if (A instanceof SparseMatrix && A.rows * A.cols > maxDenseEntries) {
    console.log(lowRankAlone(A));
    return;
  }
  const rounds = A.rows * A.cols ** 2 < 1e9 ? 5 : 1;
  console.log(`\n${table([heading, ...compareDrivers(A, rounds)])}\n`);
  console.log('Error is ‖A − Â‖_F / ‖A‖_F. Both sides form all their factors; a speed-up below 1 is a loss.');
}

try {
  main(...process.argv.slice(2));
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
}
