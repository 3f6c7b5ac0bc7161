// A = QR for tall A: CholeskyQR after preconditioning with the triangle of a sketch.
// Garrison and Ipsen, "A Randomized Preconditioned Cholesky-QR Algorithm", algorithm 4.1.
import type { FloatArray } from '../../core/arrays.js';
import { oneOf } from '../../core/checks.js';
import { badShape, shapeOf } from '../../core/errors.js';
import { diagonalSigns, type Matrix, rowsOf } from '../../core/matrix.js';
import { check, readOptions } from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import { product } from '../../kernels/dense.js';
import { frobeniusNorm, scaleColumns, trsm } from '../../kernels/native.js';
import { progress, type Task } from '../../kernels/task.js';
import { gramFits, sampledRows, sketchFits } from '../../plan/qr.js';
import { dctSketch, sparseSketch } from '../../sketch/embeddings.js';
import { gaussianMatrix, type Rng, rng } from '../../sketch/random.js';
import { type Input, type RowsLike, runnersFor } from '../../sources/input.js';
import type { Reductions } from '../../sources/reductions.js';
import { choleskyQr, householderInPlace, multiplyTriangles } from '../orthonormalise.js';
import { householderTriangle } from '../reflectors.js';
import { type Factor, type FactorOptions, type Factors, factorChecks, Workspace } from '../workspace.js';
import { byReflectors } from './householder.js';

/** The options of `rpCholeskyQR`. */
export interface RpCholeskyQrOptions<F extends Factors = 'explicit'> extends FactorOptions<F> {
  /** A subsampled DCT (the default), or sparse signs, which are faster. */
  sketch?: 'dct' | 'sparse' | undefined;
  /** Rows of the sketch beyond n. Default: from 2n to 7n, by how tall A is. */
  oversample?: number | undefined;
}

/** What `rpCholeskyQR` returns. */
export interface RpCholeskyQrResult<F extends Factors = 'explicit', Data extends FloatArray = FloatArray> {
  Q: Factor<F, Data>;
  R: Matrix<Data>;
  /** 'householder' if every sketch broke down, as happens when A is exactly singular, or if none fits in memory. */
  method: 'rpCholeskyQR' | 'householder';
}

/** A second failure says more about A than about the sketch. */
const draws = 2;
const maxPasses = 2;

/** A ← Q. Returns R, and the method that finished. The line numbers are the paper's. */
export function* preconditionedQr(
  work: Workspace,
  options: RpCholeskyQrOptions<Factors>,
): Task<Omit<RpCholeskyQrResult, 'Q'>> {
  const { A, scratchLimit } = work;
  const { overRows } = work.source;
  const c = sampledRows(A, scratchLimit, options.oversample);
  const sketch = options.sketch === 'sparse' ? sparseSketch : dctSketch;
  const random = rng(options.seed, 'rpCholeskyQR sketch');
  const probes = rng(options.seed, 'rpCholeskyQR probe');
  const shortOfScratch = !gramFits(A, scratchLimit);
  // Throughout, the input equals A·R, so each draw starts from where the last one stopped.
  let R: Matrix | undefined;

  for (let draw = 1; draw <= draws; draw++) {
    // Line 2: Aₛ = SFA, with a padded DCT and no row drawn twice, or else a sparse sign sketch.
    const As = yield* sketch(A, c, random, scratchLimit);
    // Line 3: Aₛ = QₛRₛ, with a positive diagonal. Sketches of separate sets of rows embed A once they are stacked.
    const Rs = yield* overRows.triangle(yield* householderTriangle(As, shortOfScratch ? work.order : 'col'));
    yield scaleColumns(Rs.T, diagonalSigns(Rs));
    yield progress('sketch', draw, draw);
    if (!(yield* isGoodPreconditioner(Rs, A, overRows, probes))) continue;
    // Line 4: A₁ = ARₛ⁻¹.
    yield trsm(A, Rs, true);
    // Rₛ ← RₛR, to take in an earlier draw.
    yield* multiplyTriangles(Rs, R);
    // Lines 6 to 10: A₁ᵀA₁ = R₂ᵀR₂, Q = A₁R₂⁻¹ and R = R₂Rₛ. They are repeated once if R₂ is ill conditioned.
    const gramScratch = shortOfScratch ? rowsOf(As, 0, A.cols) : undefined;
    const found = yield* choleskyQr(A, maxPasses, overRows, Rs, gramScratch);
    R = found.R;
    if (R && found.orthonormal) return { R, method: 'rpCholeskyQR' };
  }
  // Not in the paper, which assumes full rank.
  const last = yield* overRows.qr(A, (X) => householderInPlace(X, work.blockSize));
  return { R: yield* multiplyTriangles(last, R), method: 'householder' };
}

/**
 * Whether ‖AR⁻¹‖ is moderate, judged by one random vector. The solve that follows has an error of
 * ε‖AR⁻¹‖‖R‖ and overwrites A, so a sketch that missed a direction must be caught before it.
 */
function* isGoodPreconditioner(R: Matrix, A: Matrix, overRows: Reductions, random: Rng): Task<boolean> {
  const x = yield* gaussianMatrix(A, A.cols, 1, random);
  const length = yield frobeniusNorm(x);
  yield trsm(x.T, R.T, false);
  return (yield* overRows.norm(yield* product(A, x))) <= 8 * length;
}

const checks = { ...factorChecks, sketch: oneOf('dct', 'sparse'), oversample: check.oversample };

function* rpCholeskyQrTask<F extends Factors>(
  input: Input,
  given?: RpCholeskyQrOptions<F>,
): Task<RpCholeskyQrResult<F>> {
  const options = readOptions('rpCholeskyQR', given, checks);
  const work = yield* Workspace.open(input, options, (A) => {
    if (A.rows < A.cols)
      throw badShape(`A must have at least as many rows as columns; received ${shapeOf(A)}`);
  });
  if (options.oversample === undefined && !sketchFits(work.A, work.scratchLimit))
    return { ...(yield* byReflectors(work)), method: 'householder' } as RpCholeskyQrResult<F>;
  const { R, method } = yield* preconditionedQr(work, options);
  return { ...(yield* work.closeFormed(R)), method } as RpCholeskyQrResult<F>;
}

/** The thin QR of a tall matrix, at nearly the speed of CholeskyQR and for any condition number. */
export function rpCholeskyQR<F extends Factors = 'explicit', In extends RowsLike = RowsLike>(
  A: In,
  options?: RpCholeskyQrOptions<F>,
): RpCholeskyQrResult<F, Precision<In>> {
  return runnersFor('rpCholeskyQR', A, (input) => rpCholeskyQrTask(input, options)).sync(options);
}

/** `rpCholeskyQR`, leaving the event loop free. */
export function rpCholeskyQRAsync<F extends Factors = 'explicit', In extends RowsLike = RowsLike>(
  A: In,
  options?: RpCholeskyQrOptions<F>,
): Promise<RpCholeskyQrResult<F, Precision<In>>> {
  return runnersFor('rpCholeskyQR', A, (input) => rpCholeskyQrTask(input, options)).async(options);
}
