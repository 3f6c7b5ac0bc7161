// Cheap checks that a matrix is symmetric and positive semidefinite. They catch plain faults, and prove nothing.
import { epsilon } from '../../core/arrays.js';
import { notPositiveDefinite, notSymmetric, unequalEntries } from '../../core/errors.js';
import { block, columnsOf, diagonalOf, type Matrix } from '../../core/matrix.js';
import { largestAt } from '../../core/vectors.js';
import { columnNormsOf, copyOf, product, zeros } from '../../kernels/dense.js';
import { axpby, copy, frobeniusNorm, gaussian, scaleColumns } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import type { Rng } from '../../sketch/random.js';
import { type LinearMap, times, transposed } from '../../sources/linear-map.js';
import { Source } from '../../sources/source.js';
import { StoredSource } from '../../sources/stored.js';

export function notSemidefinite(evidence: string): RangeError {
  return notPositiveDefinite(`A must be positive semidefinite; ${evidence}`);
}

/** Refuses an entry below −`slack`. The caller's own entries are these divided by `scale`. */
export function rejectNegative(entries: Float64Array, first: number, slack: number, scale = 1): void {
  const i = entries.findIndex((entry) => entry < -slack);
  if (i >= 0)
    throw notSemidefinite(`received ${entries[i] / scale} at row ${first + i}, column ${first + i}`);
}

/** The diagonal of a square A, which has this norm. */
export function* checkedDiagonal(A: Source, norm: number): Task<Float64Array> {
  const { scale } = A;
  const side = Math.min(64, A.rows);
  const [diagonal, tile] = [new Float64Array(A.rows), zeros(A, side, side, A.order)];
  let trace = 0;
  for (let i = 0; i < A.rows; i += side) {
    const size = Math.min(side, A.rows - i);
    const B = block(tile, 0, 0, size, size);
    yield* A.load(i, i, B);
    const entries = diagonalOf(B);
    rejectNegative(entries, i, Math.sqrt(epsilon(A.dtype)) * norm, scale);
    diagonal.set(entries, i);
    for (const entry of entries) trace += Math.abs(entry);
  }
  // Σλ² is at most (Σλ)² if no λ is negative.
  if (norm > 1.01 * trace)
    throw notSemidefinite(`its norm, ${norm / scale}, exceeds its trace, ${trace / scale}`);
  return diagonal;
}

/** The rows of (A − Aᵀ)X, and the longest of them. */
function* worstRow(A: LinearMap, X: Matrix): Task<{ row: number; AX: Matrix; AtX: Matrix }> {
  const [AX, AtX] = [yield* times(A, X), yield* times(transposed(A), X)];
  const difference = yield* copyOf(AX);
  yield axpby(-1, AtX, 1, difference);
  return { row: largestAt(yield* columnNormsOf(difference.T)), AX, AtX };
}

const probeCount = 10;

/** Ten probes underestimate a norm by more than this factor once in 3600 times. */
const probeMargin = 3;

/**
 * A, with Gaussian columns G riding on its first product, so that they cost no pass of their own. They test A for
 * symmetry, and later an answer that was found without them.
 */
export class Probed extends Source {
  private G: Matrix;
  private AG: Matrix;

  constructor(
    private readonly A: Source,
    private readonly random: Rng,
    private readonly count = probeCount,
  ) {
    super(A, A.storage);
    this.G = this.AG = zeros(A, A.rows, 0);
  }

  protected override *product(X: Matrix, C: Matrix): Task {
    if (this.G.cols > 0) yield* this.A.multiply(X, C);
    else yield* this.probe(X, C);
  }

  /** Draws the probes and checks symmetry. In the same product, C ← AX. Returns about ‖A − Aᵀ‖_F / ‖A‖_F. */
  *probe(X = this.G, C = this.AG): Task<number> {
    const { A } = this;
    const joined = zeros(A, A.rows, X.cols + this.count);
    yield copy(X, columnsOf(joined, 0, X.cols));
    yield gaussian(columnsOf(joined, X.cols), this.random());
    const image = yield* times(A, joined);
    yield copy(columnsOf(image, 0, X.cols), C);
    [this.G, this.AG] = [yield* copyOf(columnsOf(joined, X.cols)), yield* copyOf(columnsOf(image, X.cols))];

    // Each entry of Gᵀ(A − Aᵀ)G off the diagonal has variance ‖A − Aᵀ‖_F².
    const M = yield* product(this.G.T, this.AG);
    const skew = yield* copyOf(M);
    yield axpby(-1, M.T, 1, skew);
    const asymmetry =
      (yield frobeniusNorm(skew)) / Math.sqrt(this.count - 1) / (yield frobeniusNorm(this.AG));
    if (asymmetry > Math.sqrt(epsilon(A.dtype))) throw yield* this.refusal(asymmetry);
    return asymmetry || 0;
  }

  /** Only a stored matrix is cheap enough to search for the entries at fault. */
  private *refusal(asymmetry: number): Task<RangeError> {
    const { A } = this;
    if (!(A instanceof StoredSource))
      return notSymmetric(
        `A must be symmetric; its products show that ‖A − Aᵀ‖ is about ${asymmetry.toPrecision(1)}·‖A‖`,
      );
    const { row: j } = yield* worstRow(A, this.G);
    const unit = zeros(A, A.rows, 1);
    unit.data[j] = 1;
    const { row: i, AX, AtX } = yield* worstRow(A, unit);
    return unequalEntries(i, j, AX.data[i] / A.scale, AtX.data[i] / A.scale);
  }

  /** Likely upper bounds on each ‖Au − λu‖, from Gᵀ(Au − λu) = (AG)ᵀu − λGᵀu. */
  *residuals(U: Matrix, values: Float64Array): Task<Float64Array> {
    const R = yield* product(this.G.T, U);
    yield scaleColumns(R, values);
    yield axpby(1, yield* product(this.AG.T, U), -1, R);
    return (yield* columnNormsOf(R)).map((norm) => (probeMargin * norm) / Math.sqrt(this.count));
  }
}
