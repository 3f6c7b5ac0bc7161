// Each of the six drivers beside the LAPACK routine that it replaces, on one matrix.

import { columnsOf } from '#lib/core/matrix.js';
import {
  farPCA,
  hqrrp,
  Matrix,
  randUTV,
  rbki,
  rpCholeskyQR,
  rurvROS,
  type SparseMatrix,
} from '#lib/index.js';
import type { Svd } from '#lib/kernels/dense.js';
import { denseSvd, lapackQr, optimalRank, permuted, relativeError, svdError, times } from './reference.js';
import { formatTime, timeByTurns } from './timing.js';

export const heading = ['Driver', 'Time', 'Error', 'LAPACK', 'Time', 'Error', 'Speed-up'];

type Input = Matrix | SparseMatrix;

/** Runs the work, and returns a way to measure its relative Frobenius error afterwards. */
type Side = () => () => number;

function row(name: string, ours: Side, routine: string, peer: Side, rounds: number): string[] {
  const [a, b] = timeByTurns(ours, peer, rounds);
  const cells = ({ milliseconds, result }: typeof a) => [formatTime(milliseconds), result().toExponential(2)];
  return [name, ...cells(a), routine, ...cells(b), `${(b.milliseconds / a.milliseconds).toFixed(2)}×`];
}

function side<T>(work: () => T, error: (result: T) => number): Side {
  return () => {
    const result = work();
    return () => error(result);
  };
}

function qrSide(A: Matrix, work: () => { Q?: Matrix; R: Matrix; perm?: Int32Array }): Side {
  return side(work, ({ Q, R, perm }) => relativeError(perm ? permuted(A, perm) : A, times(Q as Matrix, R)));
}

/** LAPACK has no partial SVD: it takes the whole one, and then truncates. */
function svdSide(A: Matrix, rankFor: (s: Svd['s']) => number = (s) => s.length): Side {
  return side(
    () => denseSvd(A),
    ({ U, s, V }) => {
      const k = rankFor(s);
      return svdError(A, { U: columnsOf(U, 0, k), s: s.subarray(0, k), V: columnsOf(V, 0, k) });
    },
  );
}

/** The rows of a table, one at a time. A should be tall or square. */
export function* compareDrivers(input: Input, rounds: number): Generator<string[]> {
  const A = Matrix.from(input);
  const p = A.dtype === 'float32' ? 's' : 'd';
  const [rank, tol] = [Math.min(10, A.cols), 0.1];
  const householder = qrSide(A, () => lapackQr(A));
  const lowRank = (work: () => Svd) => side(work, (result) => svdError(A, result));
  const pivoted = qrSide(A, () => lapackQr(A, { pivot: true }));
  yield row(
    'hqrrp',
    qrSide(A, () => hqrrp(A)),
    `${p}geqp3`,
    pivoted,
    rounds,
  );
  const utv = side(
    () => randUTV(A),
    ({ U, T, V }) => relativeError(A, times(U, T, V.T)),
  );
  yield row('randUTV', utv, `${p}gesdd`, svdSide(A), rounds);
  const urv = side(
    () => rurvROS(A),
    ({ U, R, V }) => relativeError(A, times(U, R, V.T)),
  );
  yield row('rurvROS', urv, `${p}geqp3`, pivoted, rounds);
  yield row(
    'rpCholeskyQR',
    qrSide(A, () => rpCholeskyQR(A)),
    `${p}geqrf`,
    householder,
    rounds,
  );
  const adaptive = lowRank(() => farPCA(input, { tol }));
  yield row(
    `farPCA, tol ${tol}`,
    adaptive,
    `${p}gesdd`,
    svdSide(A, (s) => optimalRank(s, tol)),
    rounds,
  );
  yield row(
    `rbki, rank ${rank}`,
    lowRank(() => rbki(input, { rank })),
    `${p}gesdd`,
    svdSide(A, () => rank),
    rounds,
  );
}
