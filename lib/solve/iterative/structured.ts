// The R of a sparse QR, as a preconditioner that is exact. With Q not kept, a solve is Björck's corrected seminormal
// equations, and LSQR takes over from those only where the condition number needs it.
import { epsilon, indexRange } from '../../core/arrays.js';
import type { Matrix } from '../../core/matrix.js';
import type { SparseMatrix } from '../../core/sparse.js';
import { largestOf, shortestOf } from '../../core/vectors.js';
import { BandTriangle, findStructure, type Structure } from '../../factor/qr/band.js';
import { columnNormsOf, zeros } from '../../kernels/dense.js';
import { axpby } from '../../kernels/native.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { bandBudget, worstNullBasis } from '../../plan/band.js';
import { type LstsqRequest, refinedNullVectors, sparseQrBudget } from '../../plan/lstsq.js';
import { powerNorm } from '../../sketch/power-norm.js';
import { rng } from '../../sketch/random.js';
import { denseColumns } from '../../sources/columns.js';
import {
  compose,
  imageOf,
  type LinearMap,
  selection,
  times,
  transposed,
  withoutRange,
} from '../../sources/linear-map.js';
import { sourceOf } from '../../sources/stored.js';
import { clearOf } from '../direct/complete.js';
import type { RankOptions } from '../direct/decompose.js';
import type { System } from '../system.js';
import type { Preconditioner } from './preconditioners.js';

const panelEntries = 2 ** 19;

/** ‖M‖₂ from below, by three products. That is enough for an inverse, where only a direction that stands out matters. */
const roughNorm = (M: LinearMap, seed: number | undefined): Task<number> =>
  powerNorm(M, rng(seed, 'lstsq band probe'), 3);

/** Of the independent columns, at the length 1. Their norm is about the root of the number of entries in a row. */
function* conditionOf(R: BandTriangle, T: SparseMatrix, seed: number | undefined): Task<number> {
  return Math.sqrt(1 + T.nnz / T.rows) * (yield* roughNorm(R.inverse({ unitColumns: true }), seed));
}

/** The structure of the tall one of a sparse A and its transpose. The stages of a plan share one search for it. */
export class BandSearch {
  private result: { structure: Structure | undefined } | undefined;

  constructor(
    private readonly system: System,
    private readonly request: LstsqRequest,
  ) {}

  /** Within the budget of the dearest stage. */
  *found(): Task<Structure | undefined> {
    const { A, wide } = this.system;
    const budget = sparseQrBudget(sourceOf(A), this.request, true);
    this.result ??= { structure: yield* findStructure((wide ? A.T : A) as SparseMatrix, budget) };
    return this.result.structure;
  }

  /** For a stage that will factor it, if it can afford to. The search then lets go of it, as it may hold a copy of A. */
  *take(dear: boolean): Task<Structure | undefined> {
    const structure = yield* this.found();
    if (!structure || structure.flops > sparseQrBudget(sourceOf(this.system.A), this.request, dear).flops)
      return undefined;
    this.result = undefined;
    return structure;
  }
}

/** The triangle of the system's A, or of its transpose, unless the rank that it shows is in doubt. */
export function* revealingBand(
  { roots, damping, norm }: System,
  transpose: boolean,
  { rcond, noise, seed }: RankOptions,
  structure: Structure | undefined,
): Task<{ R: BandTriangle; condition: number } | undefined> {
  if (!structure) return undefined;
  const adjustments = transpose ? { columnFactors: roots, damping } : { rowFactors: roots, damping };
  const R = yield* BandTriangle.of(structure, adjustments, noise);
  const condition = yield* conditionOf(R, structure.A, seed);
  if (!clearOf(condition, noise)) return undefined;
  if (rcond === undefined) return { R, condition };
  // `rcond` is about the columns as they are, and ‖A‖_F stands in for σ₁.
  const unscaled = norm * (roots ? largestOf(roots) : 1) * (yield* roughNorm(R.inverse(), seed));
  return clearOf(unscaled, rcond) && (R.kept.length === R.size || rcond >= noise)
    ? { R, condition }
    : undefined;
}

/** Corrects the null vectors that reach farthest, from their residuals in doubled precision. N keeps its pattern. */
function* refineNullVectors(N: SparseMatrix, system: System, R: BandTriangle, condition: number): Task {
  // The seminormal equations lose the square of the condition number.
  if (condition ** 2 * epsilon(R.dtype) > 0.01) return;
  const { indptr, indices, data } = N;
  const count = refinedNullVectors(sourceOf(system.A), largestOf(R.scales) / shortestOf(R.scales), condition);
  if (count === 0) return;
  const lengthOf = (j: number) => indptr[j + 1] - indptr[j];
  const farthest = indexRange(N.cols).sort((i, j) => lengthOf(j) - lengthOf(i) || i - j);
  const inverseGram = compose(R.inverse(), transposed(R.inverse()));
  const none = zeros(R, system.A.rows, 1);
  for (const j of farthest.subarray(0, count)) {
    const misfit = yield* system.residual(none, yield* denseColumns(N, Int32Array.of(j)), true);
    const change = yield* imageOf(inverseGram, yield* system.gradient(misfit, false));
    yield* inSlices(lengthOf(j), (start, end) => {
      for (let e = indptr[j] + start; e < indptr[j] + end; e++) data[e] += change.data[indices[e]];
    });
  }
}

/** An orthonormal basis of the null space. Its sparse basis N has a structure too, and this is the Q of that. */
function* nullSpaceOf(
  system: System,
  R: BandTriangle,
  condition: number,
  { noise, seed }: RankOptions,
): Task<LinearMap | undefined> {
  const budget = bandBudget(R.size ** 3);
  const N = yield* R.nullVectors(noise, budget.entries);
  if (!N || N.cols === 0) return N && sourceOf(N);
  if (system.damping === 0) yield* refineNullVectors(N, system, R, condition);
  const structure = yield* findStructure(N, budget);
  const S = structure && (yield* BandTriangle.of(structure, {}, noise));
  const isSound = S?.kept.length === N.cols && (yield* conditionOf(S, N, seed)) < worstNullBasis(R.size);
  return isSound ? compose(sourceOf(N), S.inverse()) : undefined;
}

/** Calls `use` with the listed columns of M, a few at a time. */
function* inPanels(M: LinearMap, columns: Int32Array, use: (panel: Matrix, start: number) => Task): Task {
  const width = Math.ceil(panelEntries / Math.max(M.rows, M.cols));
  for (let start = 0; start < columns.length; start += width) {
    const some = columns.subarray(start, start + width);
    const E = zeros(M, M.cols, some.length);
    for (const [c, j] of some.entries()) E.data[c * M.cols + j] = 1;
    yield* use(yield* times(M, E), start);
  }
}

/** The row norms of (I − WWᵀ)K, from those of K. The square of norm i changes by Wᵢ·Hᵢ, for H = (WWᵀ − 2I)KKᵀW. */
function* projectedRowNorms(R: BandTriangle, W: LinearMap): Task<Float64Array> {
  const { size } = R;
  const K = R.inverse();
  const norms = yield* R.inverseRowNorms();
  const changes = new Float64Array(size);
  yield* inPanels(W, indexRange(W.cols), function* (panel) {
    const H = yield* times(compose(K, transposed(K)), panel);
    yield axpby(1, yield* imageOf(compose(W, transposed(W)), H), -2, H);
    const add = (start: number, end: number) => {
      for (let at = 0; at < panel.cols * size; at += size)
        for (let i = start; i < end; i++) changes[i] += panel.data[at + i] * H.data[at + i];
    };
    yield* inSlices(size, add, panel.cols);
  });
  // A column in small units hands nearly all of its coefficient to one in large units, and then the sum cancels.
  const cancelled: number[] = [];
  yield* inSlices(size, (start, end) => {
    for (let i = start; i < end; i++) {
      if (changes[i] === 0) continue;
      const square = norms[i] ** 2 + changes[i];
      if (square > 1e-4 * norms[i] ** 2) norms[i] = Math.sqrt(square);
      else cancelled.push(i);
    }
  });
  yield* inPanels(
    compose(transposed(K), withoutRange(W)),
    Int32Array.from(cancelled),
    function* (rows, start) {
      for (const [c, norm] of (yield* columnNormsOf(rows)).entries()) norms[cancelled[start + c]] = norm;
    },
  );
  return norms;
}

export function* fromBand(
  system: System,
  options: RankOptions & LstsqRequest & { search: BandSearch },
  dear = false,
): Task<Preconditioner | undefined> {
  const structure = yield* options.search.take(dear);
  const { R, condition = 1 } = (yield* revealingBand(system, system.wide, options, structure)) ?? {};
  if (!R) return undefined;
  const isNearlyExact = options.noise * condition < 0.01;
  const found = {
    scales: R.scales,
    condition,
    ...(isNearlyExact && { defect: epsilon(R.dtype) * condition }),
  };
  if (R.kept.length === R.size) return { ...found, inverse: R.inverse(), spreads: () => R.inverseRowNorms() };

  // The rank of a wide A is judged with its columns at the length 1, and those are the rows here.
  if (system.wide) return undefined;
  const basic = compose(R.inverse(), transposed(selection(R, R.kept, R.size)));
  if (options.solution === 'basic') return { ...found, inverse: basic, spreads: () => R.inverseRowNorms() };
  const W = yield* nullSpaceOf(system, R, condition, options);
  return W && { ...found, inverse: compose(withoutRange(W), basic), spreads: () => projectedRowNorms(R, W) };
}
