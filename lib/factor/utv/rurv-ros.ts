// A = URVᵀ, with V a fast random orthogonal system: signs and DCTs, then a sort of the columns.
// Folberth, "Fast and Reliable Methods in Numerical Linear Algebra, Signal Processing, and Image
// Processing", chapter 1, algorithm 2.

import { indexRange, inversePermutation } from '../../core/arrays.js';
import { type Matrix, type MatrixLike, rowsOf } from '../../core/matrix.js';
import { readOptions } from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import { columnNormsOf, identity } from '../../kernels/dense.js';
import { copy, dctMix, permuteColumns } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import type { Task } from '../../kernels/task.js';
import { dctBatches, quickLengthWithin } from '../../sketch/embeddings.js';
import { rng, signMatrix } from '../../sketch/random.js';
import { implicitFactor } from '../../sources/implicit.js';
import { type LinearMap, linearMap } from '../../sources/linear-map.js';
import { type BlockedOptions, blockedChecks, type Factor, type Factors, Workspace } from '../workspace.js';
import { finishUrv, type UrvResult } from './urv.js';

/** One round leaves a matrix with a few dominant columns poorly mixed. */
const rounds = 2;

/** V = Mᵀ·I[:, perm], where M is the rounds of signs and DCTs. */
function mixingMap(signs: Matrix, perm: Int32Array): LinearMap {
  const n = perm.length;
  const inverse = inversePermutation(perm);
  return linearMap({ rows: n, cols: n, dtype: signs.dtype }, function* (X, C, transpose) {
    yield copy(X, C);
    if (!transpose) yield permuteColumns(C.T, inverse);
    yield dctMix(C, signs, !transpose);
    if (transpose) yield permuteColumns(C.T, perm);
  });
}

/** A ← AV. Returns V. */
export function* mixColumns(
  A: Matrix,
  seed: number | undefined,
  scratchLimit = Number.POSITIVE_INFINITY,
): Task<LinearMap> {
  // Where a DCT of all columns would be slow, the rounds leave out the last few and the first few by turns, and take one more.
  const length = quickLengthWithin(A.cols);
  const signs = yield* signMatrix(
    A,
    length,
    length < A.cols ? rounds + 1 : rounds,
    rng(seed, 'rurvROS signs'),
  );
  for (const range of dctBatches(A.T, scratchLimit)) yield dctMix(rowsOf(A, ...range).T, signs, false);
  const norms = yield* columnNormsOf(A);
  // V8 would box a fractional answer from each comparison, and grow its heap by 8 MB.
  const perm = indexRange(A.cols).sort((i, j) =>
    norms[i] === norms[j] ? i - j : norms[i] < norms[j] ? 1 : -1,
  );
  yield permuteColumns(A, perm);
  return mixingMap(signs, perm);
}

function* rightFactor(work: Workspace, V: LinearMap): Task<Factor<Factors>> {
  if (work.factors !== 'explicit')
    return work.factors === 'implicit' ? implicitFactor(V, work.order) : undefined;
  const formed = yield* identity(V, V.rows, work.order);
  yield* V.multiplyTranspose(formed.T, formed.T);
  return formed;
}

function* rurvRosTask<F extends Factors>(source: MatrixLike, given?: BlockedOptions<F>): Task<UrvResult<F>> {
  const options = readOptions('rurvROS', given, blockedChecks);
  const work = yield* Workspace.openTwoSided(source, options);
  const V = yield* mixColumns(work.A, options.seed, work.scratchLimit);
  return yield* finishUrv(work, rightFactor(work, V));
}

/** A = URVᵀ at the cost of an unpivoted QR: mixing the columns takes the place of pivoting. */
export function rurvROS<F extends Factors = 'explicit', In extends MatrixLike = MatrixLike>(
  A: In,
  options?: BlockedOptions<F>,
): UrvResult<F, Precision<In>> {
  return runSync(rurvRosTask(A, options), options);
}

/** `rurvROS`, leaving the event loop free. */
export function rurvROSAsync<F extends Factors = 'explicit', In extends MatrixLike = MatrixLike>(
  A: In,
  options?: BlockedOptions<F>,
): Promise<UrvResult<F, Precision<In>>> {
  return runAsync(rurvRosTask(A, options), options);
}
