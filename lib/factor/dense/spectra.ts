// The SVD and the eigenpairs of a dense matrix, which is destroyed. A large one is condensed through a band, and a
// small one is left to LAPACK. The values come first, so that only the vectors that are wanted need be formed.
import { type FloatArray, newArray } from '../../core/arrays.js';
import { columnsOf, type Matrix, rowsOf } from '../../core/matrix.js';
import { lapackSvd, singularValues, upperOf, widened, zeros } from '../../kernels/dense.js';
import { info } from '../../kernels/info.js';
import { safeScale } from '../../kernels/inputs.js';
import { axpby, bidiagonalSvd, frobeniusNorm, syevd, tridiagonalEigenpairs } from '../../kernels/native.js';
import { done, type Task } from '../../kernels/task.js';
import {
  bidiagonalisesThroughBand,
  type Eigenvectors,
  findsFewEigenpairs,
  reducesToTriangle,
  tridiagonalisesThroughBand,
} from '../../plan/costs.js';
import { householder } from '../reflectors.js';
import { bidiagonalise, tridiagonalise } from './band.js';

const { simd } = info();

/** Brings A to a scale at which squares are safe, and returns the factor. */
function* rescale(A: Matrix): Task<number> {
  const scale = safeScale(yield frobeniusNorm(A), A.dtype);
  if (scale !== 1) yield axpby(scale, A, 0, A);
  return scale;
}

export interface SingularValues {
  s: FloatArray;
  /** The leading vectors of one side. Each side can be taken once, and only if vectors were asked for. */
  U(count: number): Task<Matrix>;
  V(count: number): Task<Matrix>;
}

export function* svdInPlace(A: Matrix, vectors: boolean): Task<SingularValues> {
  const n = Math.min(A.rows, A.cols);
  if (!bidiagonalisesThroughBand(n, vectors, simd)) {
    const { U, s, V } = vectors ? yield* lapackSvd(A) : { U: A, s: yield* singularValues(A), V: A };
    return { s, U: (count) => done(columnsOf(U, 0, count)), V: (count) => done(columnsOf(V, 0, count)) };
  }
  if (A.rows < A.cols) {
    const { s, U, V } = yield* svdInPlace(A.T, vectors);
    return { s, U: V, V: U };
  }
  if (reducesToTriangle(A)) return yield* throughTriangle(A, vectors);

  const scale = yield* rescale(A);
  const { d, e, Q, P } = yield* bidiagonalise(A, vectors);
  const U = zeros(A, vectors ? A.rows : 0, n);
  const Vt = zeros(A, vectors ? n : 0, n);
  yield bidiagonalSvd(d, e, rowsOf(U, 0, Vt.rows), Vt);
  return {
    s: d.map((value) => value / scale),
    U: (count) => Q.apply(columnsOf(U, 0, count)),
    V: (count) => P.apply(columnsOf(Vt.T, 0, count)),
  };
}

function* throughTriangle(A: Matrix, vectors: boolean): Task<SingularValues> {
  const Q = yield* householder(A);
  const ofR = yield* svdInPlace(yield* upperOf(rowsOf(A, 0, A.cols)), vectors);
  return {
    ...ofR,
    *U(count) {
      const U = yield* widened(yield* ofR.U(count), A.rows, count);
      yield* Q.apply(U);
      return U;
    },
  };
}

export interface Eigenvalues {
  /** Ascending. */
  values: FloatArray;
  /** Those of the last `count` values. They can be taken once. */
  vectors(count: number): Task<Matrix>;
}

/**
 * Of a symmetric, column-major S. With 'later' the vectors cost nothing until they are asked for, and few cost little.
 * With 'all' they come with the values, which is cheaper if most are wanted. `expected` is how many will be asked for.
 */
export function* eigenpairsInPlace(S: Matrix, vectors: Eigenvectors, expected = 0): Task<Eigenvalues> {
  const n = S.rows;
  if (!tridiagonalisesThroughBand(n, vectors, simd)) {
    const values = newArray(S.dtype, n);
    yield syevd(S, values, vectors !== 'none');
    return { values, vectors: (count) => done(columnsOf(S, n - count)) };
  }
  const scale = yield* rescale(S);
  const { d, e, Q } = yield* tridiagonalise(S, vectors !== 'none');
  function* solveCondensed(count: number): Task<{ values: FloatArray; Z: Matrix }> {
    const few = findsFewEigenpairs(count, n);
    // The reflectors are half the size of a full set of vectors, so they are the ones to move out.
    if (!few) yield* Q.panels.moveOut();
    const [values, Z] = [d.slice(), few ? zeros(S, n, count) : S];
    yield tridiagonalEigenpairs(values, e, Z);
    return { values, Z };
  }
  const wantsMany = vectors === 'all' || (vectors === 'later' && !findsFewEigenpairs(expected, n));
  const first = yield* solveCondensed(wantsMany ? n : 0);
  return {
    values: first.values.map((value) => value / scale),
    *vectors(count) {
      const { Z } = count <= first.Z.cols ? first : yield* solveCondensed(count);
      return yield* Q.apply(columnsOf(Z, Z.cols - count));
    },
  };
}
