// A = QLPᵀ: a pivoted QR, and then an unpivoted one of Rᵀ. The diagonal of L follows the singular values.
// Stewart's pivoted QLP decomposition, as in section 6.4 of Björck,
// "The calculation of linear least squares problems".

import { type FloatArray, inversePermutation } from '../../core/arrays.js';
import { diagonalSigns, type Matrix, type MatrixLike, rowsOf } from '../../core/matrix.js';
import { readOptions } from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import { upperOf } from '../../kernels/dense.js';
import { permuteColumns, scaleColumns } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import type { Task } from '../../kernels/task.js';
import { implicitFactor } from '../../sources/implicit.js';
import { compose, diagonalMap, selection } from '../../sources/linear-map.js';
import { pivotedQr } from '../qr/hqrrp.js';
import {
  type BlockedOptions,
  blockedChecks,
  type Factor,
  type Factors,
  type Truncated,
  Workspace,
} from '../workspace.js';

/** The options of `qlp`. */
export type QlpOptions<F extends Factors = 'explicit'> = BlockedOptions<F>;

/** What `qlp` returns. */
export interface QlpResult<F extends Factors = 'explicit', Data extends FloatArray = FloatArray>
  extends Truncated {
  Q: Factor<F, Data>;
  /** Lower triangular. Its diagonal is not negative, and estimates the singular values. */
  L: Matrix<Data>;
  /** It includes the permutation of the columns. */
  P: Factor<F, Data>;
}

function* qlpTask<F extends Factors>(source: MatrixLike, given?: QlpOptions<F>): Task<QlpResult<F>> {
  const options = readOptions('qlp', given, blockedChecks);
  const first = yield* Workspace.open(source, options);
  const perm = yield* pivotedQr(first, options);
  const { Q, R, rank, error } = yield* first.close();

  const second = yield* Workspace.open(R.T, { blockSize: first.blockSize, overwrite: true });
  yield* second.reduce();
  const signs = diagonalSigns(second.A);
  const L = (yield* upperOf(rowsOf(second.A, 0, rank), second.order, 1 / second.scale)).T;
  yield scaleColumns(L, signs);

  // P takes in the permutation, so that its row j belongs to column j of A.
  const places = inversePermutation(perm);
  let P: Factor<Factors>;
  if (first.factors === 'implicit') {
    const map = compose(
      selection(L, places, places.length),
      second.Q.asMap(rank),
      diagonalMap(L, rank, signs),
    );
    P = implicitFactor(map, first.order);
  } else if (first.factors === 'explicit') {
    yield* second.Q.form(second.A, 'form right');
    yield scaleColumns(second.A, signs);
    yield permuteColumns(second.A.T, places);
    P = yield* first.deliver(second.A);
  }
  return { Q, L: yield* first.deliver(L), P, rank, error } as QlpResult<F>;
}

/** A = QLPᵀ, whose L has a diagonal close to the singular values, for the price of two QR factorizations. */
export function qlp<F extends Factors = 'explicit', In extends MatrixLike = MatrixLike>(
  A: In,
  options?: QlpOptions<F>,
): QlpResult<F, Precision<In>> {
  return runSync(qlpTask(A, options), options);
}

/** `qlp`, leaving the event loop free. */
export function qlpAsync<F extends Factors = 'explicit', In extends MatrixLike = MatrixLike>(
  A: In,
  options?: QlpOptions<F>,
): Promise<QlpResult<F, Precision<In>>> {
  return runAsync(qlpTask(A, options), options);
}
