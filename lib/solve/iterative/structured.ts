// The R of a sparse QR, as a preconditioner that is exact. With Q not kept, a solve is Björck's corrected seminormal
// equations, and LSQR takes over from those only where the condition number needs it.
import { epsilon, indexRange } from '../../core/arrays.js';
import type { Matrix } from '../../core/matrix.js';
import type { SparseMatrix } from '../../core/sparse.js';
import { largestOf } from '../../core/vectors.js';
import { BandTriangle } from '../../factor/qr/band.js';
import { columnNormsOf, zeros } from '../../kernels/dense.js';
import { axpby } from '../../kernels/native.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { type BandBudget, bandBudget, worstNullBasis } from '../../plan/band.js';
import { type LstsqRequest, sparseQrBudget } from '../../plan/lstsq.js';
import { powerNorm } from '../../sketch/power-norm.js';
import { rng } from '../../sketch/random.js';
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

/** The triangle of the system's A, or of its transpose, unless the rank that it shows is in doubt. */
export function* revealingBand(
  { A, roots, damping, norm }: System,
  transpose: boolean,
  { rcond, noise, seed }: RankOptions,
  budget: BandBudget,
): Task<{ R: BandTriangle; condition: number } | undefined> {
  const T = (transpose ? A.T : A) as SparseMatrix;
  const adjustments = transpose ? { columnFactors: roots, damping } : { rowFactors: roots, damping };
  const R = yield* BandTriangle.of(T, adjustments, noise, budget);
  if (!R) return undefined;
  const condition = yield* conditionOf(R, T, seed);
  if (!clearOf(condition, noise)) return undefined;
  if (rcond === undefined) return { R, condition };
  // `rcond` is about the columns as they are, and ‖A‖_F stands in for σ₁.
  const unscaled = norm * (roots ? largestOf(roots) : 1) * (yield* roughNorm(R.inverse(), seed));
  return clearOf(unscaled, rcond) && (R.kept.length === R.size || rcond >= noise)
    ? { R, condition }
    : undefined;
}

/** An orthonormal basis of the null space. Its sparse basis N has a structure too, and this is the Q of that. */
function* nullSpaceOf(R: BandTriangle, { noise, seed }: RankOptions): Task<LinearMap | undefined> {
  const budget = bandBudget(R.size ** 3);
  const N = yield* R.nullVectors(noise, budget.entries);
  if (!N || N.cols === 0) return N && sourceOf(N);
  const S = yield* BandTriangle.of(N, {}, noise, budget);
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
  options: RankOptions & LstsqRequest,
  dear = false,
): Task<Preconditioner | undefined> {
  const budget = sparseQrBudget(sourceOf(system.A), options, dear);
  const { R, condition = 1 } = (yield* revealingBand(system, system.wide, options, budget)) ?? {};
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
  const W = yield* nullSpaceOf(R, options);
  return W && { ...found, inverse: compose(withoutRange(W), basic), spreads: () => projectedRowNorms(R, W) };
}
