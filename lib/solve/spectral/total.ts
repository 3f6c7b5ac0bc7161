// Total least squares, from the last right singular vectors of [A b]: section 3 of Björck, "The calculation of linear
// least squares problems".

import { epsilon, type FloatArray } from '../../core/arrays.js';
import { singular } from '../../core/errors.js';
import { block, columnsOf, type MatrixLike, rowsOf } from '../../core/matrix.js';
import { type ResultOptions, readOptions, resultChecks } from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import { largestOf, type SameKind, type Sides, sumOfSquares, type VectorLike } from '../../core/vectors.js';
import { triangleOf } from '../../factor/qr/tsqr.js';
import { columnNormsOf, copyOf, lapackSvd, product, scaleColumnsBy, zeros } from '../../kernels/dense.js';
import { accept, finiteNorm, rejectOverflow, unitScale, withPrecision } from '../../kernels/inputs.js';
import { scaleColumns } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { progress, type Task } from '../../kernels/task.js';
import { RightSide } from '../../sources/right-side.js';
import { sourceOf } from '../../sources/stored.js';

/** What `totalLstsq` returns. */
export interface TotalLstsqResult<B extends Sides = VectorLike, Data extends FloatArray = FloatArray> {
  x: SameKind<B, Data>;
  /** ‖[E r]‖_F for the least change with (A + E)x = b + r. */
  correctionNorm: number;
}

function* totalTask(
  source: MatrixLike,
  sides: Sides,
  options?: ResultOptions,
): Task<TotalLstsqResult<Sides>> {
  const { order = 'row' } = readOptions('totalLstsq', options, resultChecks);
  const A = yield* accept(source, 'A');
  const b = yield* RightSide.accept(sides, A);
  const [n, width] = [A.cols, A.cols + b.count];
  const scale = unitScale(Math.max(yield* finiteNorm(A, 'A'), yield* finiteNorm(b.given, 'b')), A.dtype);
  // Rows of zeros make a wide matrix square, so that V has its null space too.
  const M = zeros({ dtype: 'float64' }, Math.max(A.rows, width), width);
  const B = yield* withPrecision(b.given, A.dtype);
  yield* (yield* sourceOf(A, scale).inFloat64()).load(0, 0, block(M, 0, 0, A.rows, n));
  yield* (yield* sourceOf(B, scale).inFloat64()).load(0, 0, block(M, 0, n, A.rows));
  yield* rejectOverflow(M, 'b');
  const R = yield* triangleOf(M);
  const lengths = yield* columnNormsOf(R);
  const { s, V } = yield* lapackSvd(R);

  // The rounding of a column is in proportion to its length, so a σ is only as doubtful as the columns that make it up.
  const floor = (8 + 2 * Math.sqrt(M.rows)) * epsilon('float64');
  const noise = Math.max(floor, 8 * epsilon(A.dtype));
  const weighted = yield* copyOf(V);
  yield scaleColumns(weighted.T, lengths);
  const doubts = (yield* columnNormsOf(weighted)).map((length) => Math.max(noise * length, floor * s[0]));
  // Where σₙ ties with larger ones, any of their vectors would do, and taking all gives the x of least norm.
  let first = n;
  while (b.count > 0 && first > 0 && s[first - 1] <= s[n] + Math.max(doubts[first - 1], doubts[n])) first--;
  const V2 = columnsOf(V, first);
  const last = yield* lapackSvd(yield* copyOf(rowsOf(V2, n)));
  const least = Math.max(
    floor,
    Math.min(noise, largestOf(doubts.subarray(first)) / largestOf(lengths.subarray(n))),
  );
  if (last.s.some((value) => value <= least))
    throw singular(
      'total least squares has no solution here: A is as close to losing rank as [A b] is. Drop dependent columns, bring A and b to one scale, or use lstsq',
    );
  yield scaleColumnsBy(last.V, last.s, (value) => -1 / value);
  const X = yield* withPrecision(
    yield* product(rowsOf(V2, 0, n), yield* product(last.V, last.U.T), order),
    A.dtype,
  );
  yield progress('solve', 1, 1);
  return {
    x: b.isVector ? X.data : X,
    correctionNorm: Math.sqrt(sumOfSquares(s.subarray(n))) / scale,
  };
}

/** Regression with errors in A too. The columns of a matrix b share one correction of A. */
export function totalLstsq<B extends Sides, In extends MatrixLike = MatrixLike>(
  A: In,
  b: B,
  options?: ResultOptions,
): TotalLstsqResult<B, Precision<In>> {
  return runSync(totalTask(A, b, options), options) as TotalLstsqResult<B>;
}

/** `totalLstsq`, leaving the event loop free. */
export function totalLstsqAsync<B extends Sides, In extends MatrixLike = MatrixLike>(
  A: In,
  b: B,
  options?: ResultOptions,
): Promise<TotalLstsqResult<B, Precision<In>>> {
  return runAsync(totalTask(A, b, options), options) as Promise<TotalLstsqResult<B>>;
}
