// Reduction to tridiagonal or bidiagonal form in two stages: to a band by block reflectors, and then by chasing bulges.
// The first stage is all products, whereas a reduction in one stage reads the whole matrix for every column.
// Catalán et al., "Fine-grain task-parallel algorithms for matrix factorizations and inversion on many-threaded CPUs", section 3.3.
import { type FloatArray, newArray } from '../../core/arrays.js';
import { block, columnsOf, type Matrix, offsetOf, rowsOf } from '../../core/matrix.js';
import { zeros } from '../../kernels/dense.js';
import {
  bandwidth,
  chaseLogLength,
  chaseToBidiagonal,
  chaseToTridiagonal,
  reflectSymmetric,
  replayChase,
} from '../../kernels/native.js';
import { flopsPerPiece } from '../../kernels/pieces.js';
import type { KernelStep, Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { withWiderPanels } from '../merged-reflector.js';
import { householderStep, Reflectors } from '../reflectors.js';

/** The orthogonal matrix on one side of a reduction: that of its panels, times that of its chase. */
export class TwoStageFactor {
  private constructor(
    readonly panels: Reflectors,
    readonly log: FloatArray,
    private readonly order: number,
  ) {}

  /** For a condensed matrix of this order. One that is not `wanted` keeps nothing, and cannot be applied. */
  static *of(panels: Reflectors, order: number, wanted: boolean): Task<TwoStageFactor> {
    const log = zeros(panels, wanted ? yield chaseLogLength(order) : 0, 1).data;
    return new TwoStageFactor(wanted ? yield* withWiderPanels(panels) : panels, log, order);
  }

  /** Z ← QZ, which turns vectors of the condensed matrix, with zeros below, into those of the original. */
  *apply(Z: Matrix): Task<Matrix> {
    const { order, panels } = this;
    const width =
      tuning.replayColumns *
      Math.ceil(flopsPerPiece / (tuning.replayCost * order ** 2 * tuning.replayColumns));
    for (let j = 0; j < Z.cols; j += width)
      yield replayChase(this.log, block(Z, 0, j, order, Math.min(width, Z.cols - j)));
    yield* panels.apply(rowsOf(Z, Z.rows - panels.size));
    return Z;
  }
}

/** The diagonal of a condensed matrix, and the entries beside it. */
export interface Diagonals {
  d: FloatArray;
  e: FloatArray;
}

/** Condenses the band on and below the diagonal of a square L. */
function* chaseBulges(
  L: Matrix,
  sweeps: (band: Matrix, first: number, end: number) => KernelStep,
): Task<Diagonals> {
  const n = L.cols;
  const band = zeros(L, 3 * bandwidth, n + bandwidth);
  const place = (i: number, j: number) => offsetOf(band, bandwidth + i - j, j);
  for (let j = 0; j < n; j++)
    for (let i = j; i < Math.min(n, j + bandwidth + 1); i++)
      band.data[place(i, j)] = L.data[offsetOf(L, i, j)];
  const count = Math.ceil(tuning.chaseFlopsPerPiece / (8 * n * bandwidth));
  for (let first = 0; first < n; first += count) yield sweeps(band, first, Math.min(n, first + count));
  return {
    d: newArray(L.dtype, n).map((_, j) => band.data[place(j, j)]),
    e: newArray(L.dtype, n - 1).map((_, j) => band.data[place(j + 1, j)]),
  };
}

/** S = QTQᵀ, for a symmetric, column-major S. Q's panels are left in its memory. */
export function* tridiagonalise(S: Matrix, wantsQ: boolean): Task<Diagonals & { Q: TwoStageFactor }> {
  const belowBand = rowsOf(S, Math.min(bandwidth, S.rows));
  const panels = new Reflectors(belowBand.rows, S.dtype);
  while (panels.count < panels.size) {
    const j = panels.count;
    const width = Math.min(bandwidth, panels.size - j);
    const { V, T } = yield* householderStep(columnsOf(belowBand, 0, j + bandwidth), panels, width);
    yield reflectSymmetric(V, T, block(belowBand, j, j + bandwidth));
  }
  const Q = yield* TwoStageFactor.of(panels, S.rows, wantsQ);
  return { ...(yield* chaseBulges(S, (...sweeps) => chaseToTridiagonal(...sweeps, Q.log))), Q };
}

/** A = QBPᵀ with an upper bidiagonal B, for a tall or square A. The panels of Q and P are left in its memory. */
export function* bidiagonalise(
  A: Matrix,
  wantsFactors: boolean,
): Task<Diagonals & { Q: TwoStageFactor; P: TwoStageFactor }> {
  const n = A.cols;
  const beyondBand = columnsOf(A, Math.min(bandwidth, n)).T;
  const left = new Reflectors(A.rows, A.dtype);
  const right = new Reflectors(beyondBand.rows, A.dtype);
  // A step of QR, and then one of LQ.
  while (left.count < n) {
    yield* householderStep(A, left, Math.min(bandwidth, n - left.count));
    if (right.count < right.size)
      yield* householderStep(beyondBand, right, Math.min(bandwidth, right.size - right.count));
  }
  const Q = yield* TwoStageFactor.of(left, n, wantsFactors);
  const P = yield* TwoStageFactor.of(right, n, wantsFactors);
  const diagonals = yield* chaseBulges(rowsOf(A, 0, n).T, (...sweeps) =>
    chaseToBidiagonal(...sweeps, P.log, Q.log),
  );
  return { ...diagonals, Q, P };
}
