// Preconditioners for LSQR. With T the tall one of Ã and Ãᵀ, each decomposes a small matrix whose
// Gram matrix is near TᵀT, so that T·N⁺ has nearly orthonormal columns. Each checks itself, and returns
// undefined if it cannot be trusted.
import { epsilon } from '../../core/arrays.js';
import { longSide } from '../../core/description.js';
import { block, diagonalOf, Matrix, rowsOf, setDiagonal } from '../../core/matrix.js';
import { choleskyFactor, orthonormalise } from '../../factor/orthonormalise.js';
import { streamedGram, streamedTriangle } from '../../factor/qr/streamed.js';
import { columnNormsOf, copyOf, gramOf, product, singularValues, zeros } from '../../kernels/dense.js';
import {
  axpby,
  copy,
  estimateCondition,
  fill,
  frobeniusNorm,
  potrf,
  scaleColumns,
  sparseMultiply,
  sparseProduct,
} from '../../kernels/native.js';
import { progress, type Task } from '../../kernels/task.js';
import { sketchHeight } from '../../plan/lstsq.js';
import { sparseEmbedding } from '../../sketch/embeddings.js';
import { gaussianMatrix, rng } from '../../sketch/random.js';
import {
  compose,
  type LinearMap,
  rowNormsOf,
  times,
  transposed,
  triangularInverse,
} from '../../sources/linear-map.js';
import { columnLengths } from '../../sources/moments.js';
import type { Source } from '../../sources/source.js';
import { sourceOf } from '../../sources/stored.js';
import { clearOf, type Decomposition } from '../direct/complete.js';
import { decompose, type RankOptions } from '../direct/decompose.js';
import type { System } from '../system.js';

export interface Preconditioner extends Pick<Decomposition, 'inverse' | 'scales' | 'condition'> {
  /** A first guess at the solution. */
  guess?(B: Matrix): Task<Matrix>;
  /** Set if T·N⁺ is orthonormal to within this, which is so little that LSQR has nothing to add to a plain step. */
  defect?: number;
  /** The length of each row of N⁺, if that is exact. */
  spreads?(): Task<Float64Array>;
}

const tallMap = ({ wide, map }: System): LinearMap => (wide ? transposed(map) : map);
const tallSource = ({ wide, weighted }: System): Source => (wide ? weighted.T : weighted);

/** [S; √λ·I] */
function* withDamping(S: Matrix, { damping }: System): Task<Matrix> {
  const M = zeros(S, S.rows + (damping > 0 ? S.cols : 0), S.cols);
  yield copy(S, rowsOf(M, 0, S.rows));
  yield fill(block(M, S.rows, 0), 0, damping);
  return M;
}

/** Of the Gram matrix of some rows, which is destroyed. A column that is zero there says only that they are too few. */
function* isSingular(G: Matrix): Task<boolean> {
  return !diagonalOf(G).includes(0) && (yield potrf(G)) !== 0;
}

/** Whether rows spread evenly over T have a Gram matrix that is singular to rounding. */
function* sampleIsSingular(T: Source, count: number): Task<boolean> {
  const [sample, step] = [zeros(T, count, T.cols, 'row'), Math.floor(T.rows / count)];
  for (let i = 0; i < count; i += 32) yield* T.load(i * step, 0, rowsOf(sample, i, Math.min(count, i + 32)));
  return yield* isSingular(yield* gramOf(sample));
}

/**
 * TᵀT, or undefined if a few rows show that it would have no Cholesky factor. The leading rows are tried
 * first, since their sum is needed anyway. In sorted data they can mislead, so a spread sample has the last word
 * where T is long enough for that to cost little.
 */
function* sampledGram(T: Source): Task<Matrix | undefined> {
  const count = Math.ceil(Math.min(3 * T.cols, Math.max(1.1 * T.cols + 16, T.rows / 32)));
  const G = yield* streamedGram(T, undefined, 0, count);
  const leading = yield* copyOf(G);
  const hopeless =
    T.rows < 16 * T.cols
      ? yield* isSingular(leading)
      : (yield potrf(leading)) && (yield* sampleIsSingular(T, count));
  if (hopeless) return undefined;
  return yield* streamedGram(T, G, count);
}

/**
 * The Cholesky factor of TᵀT: half the flops of a QR, all at GEMM's rate, for κ up to 0.1/√ε. If it is `sampled`,
 * it may decline early on the evidence of a sample, so T must be at least four times as long as it is wide.
 */
export function* fromGram(
  system: System,
  { rcond, seed, noise }: RankOptions,
  sampled = false,
): Task<Preconditioner | undefined> {
  const T = tallSource(system);
  const G = yield* sampled && system.damping === 0 ? sampledGram(T) : streamedGram(T);
  if (!G) return undefined;
  setDiagonal(
    G,
    diagonalOf(G).map((value) => value + system.damping ** 2),
  );
  const { R, condition } = (yield* choleskyFactor(G)) ?? {};
  if (!R || !condition || condition > 0.1 / Math.sqrt(epsilon(G.dtype))) return undefined;
  if (rcond !== undefined && !clearOf(yield estimateCondition(R, false), rcond)) return undefined;
  const [inverse, lengths] = [triangularInverse(R), yield* columnNormsOf(R)];

  const found = { inverse, condition, scales: lengths.map((length) => 1 / length) };
  const defect = epsilon(G.dtype) * condition ** 2;
  if (noise * condition ** 2 < 0.01) return { ...found, defect };

  // Otherwise rounding in G may have lent length to a null vector of T. If so, it is among the weakest directions of R.
  let Y = yield* gaussianMatrix(R, R.cols, Math.min(4, R.cols), rng(seed, 'lstsq gram probe'));
  for (let step = 0; step < 2; step++) {
    const X = yield* times(inverse, Y);
    for (let twice = 0; twice < 2; twice++) yield scaleColumns(X.T, lengths);
    Y = yield* times(transposed(inverse), X);
    yield* orthonormalise(Y);
  }
  const kept = yield* singularValues(yield* times(compose(tallMap(system), inverse), Y));
  return kept.every((value) => value > 0.8) ? found : undefined;
}

/** The R of T itself, a block of rows at a time. It is exact, and costs as much as a dense QR. */
export function* fromTriangle(system: System, options: RankOptions): Task<Preconditioner> {
  const R = yield* streamedTriangle(tallSource(system));
  const found = yield* decompose(() => withDamping(R, system), 'householder', options);
  return { ...found, spreads: () => rowNormsOf(found.inverse) };
}

function* sketchOf(
  system: System,
  seed: number | undefined,
  rowScales: Float64Array | undefined,
): Task<{ S: LinearMap; M: Matrix }> {
  const T = system.wide ? system.A.T : system.A;
  const S = yield* sparseEmbedding(
    T,
    sketchHeight(sourceOf(T), longSide(system)),
    T.rows,
    rng(seed, 'lstsq sketch'),
    rowScales,
  );
  const ST = zeros(T, S.rows, T.cols);
  yield T instanceof Matrix ? sparseMultiply(1, S, T, ST) : sparseProduct(S, T, ST);
  if (system.wide) yield* system.weigh(ST.T);
  yield progress('sketch', 1, 1);
  return { S: sourceOf(S), M: ST };
}

/** Whether T is as small as the sketch says in the directions that the sketch dropped. */
function* dropsNothing(
  system: System,
  M: Matrix,
  { Q, inverse, scales }: Decomposition,
  { seed, noise }: RankOptions,
): Task<boolean> {
  const X = yield* gaussianMatrix(M, M.cols, 2, rng(seed, 'lstsq sketch probe'));
  yield scaleColumns(X.T, scales);
  const whole = yield* product(yield* withDamping(M, system), X);
  yield axpby(-1, yield* times(compose(inverse, transposed(Q)), whole), 1, X);
  const allowed = 8 * noise * Math.sqrt(M.cols) * (yield frobeniusNorm(whole));
  return (yield frobeniusNorm(yield* times(tallMap(system), X))) <= allowed;
}

/** The rank of a wide A with its columns equilibrated, which a sketch of Aᵀ as given may understate. */
export function* equilibratedRank(system: System, options: RankOptions): Task<number> {
  const scales = (yield* columnLengths(system.A)).map((length) => length && 1 / length);
  const { M } = yield* sketchOf(system, options.seed, scales);
  return (yield* decompose(() => withDamping(M, system), 'householder', options)).Q.cols;
}

/** A sparse sign sketch of T, as in Blendenpik and LSRN. */
export function* fromSketch(system: System, options: RankOptions): Task<Preconditioner | undefined> {
  const { S, M } = yield* sketchOf(system, options.seed, system.wide ? undefined : system.roots);
  const found = yield* decompose(() => withDamping(M, system), 'householder', options);
  const { Q, inverse, condition } = found;
  const full = Q.cols === M.cols;
  // A sketch distorts singular values, so it cannot say on which side of `rcond` one lies.
  if (options.rcond !== undefined && !(full && clearOf(2 * condition, options.rcond))) return undefined;
  if (!full && !(yield* dropsNothing(system, M, found, options))) return undefined;
  if (system.wide) return found;
  return {
    ...found,
    *guess(B) {
      const SB = zeros(B, Q.rows, B.cols);
      yield* S.multiply(B, rowsOf(SB, 0, S.rows));
      return yield* times(compose(inverse, transposed(Q)), SB);
    },
  };
}
