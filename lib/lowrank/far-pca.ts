// A ≈ U·diag(s)·Vᵀ to a tolerance, by shifted power steps on what is left of A.
// Feng and Yu, "A Fast Adaptive Randomized PCA Algorithm", algorithm 5, as the authors' programs implement it.
// Despite the name, nothing is centred.
//
// It takes no QR: the basis Y is not orthonormal, and with W = AᵀY and Z = YᵀY, Â = YZ⁻¹Wᵀ. Here Z is kept as its
// Cholesky factor R, and W as C = WR⁻¹. So WZ⁻¹Wᵀ = CCᵀ, and tr(Z⁻¹WᵀW) = ‖C‖_F², which is the projection's `captured`.
import { epsilon, newArray } from '../core/arrays.js';
import { block, type Matrix } from '../core/matrix.js';
import {
  benignCondition,
  choleskyFactor,
  divideByTriangle,
  orthonormalise,
} from '../factor/orthonormalise.js';
import { gramOf, lapackSvd, product, scaleColumnsBy, zeros } from '../kernels/dense.js';
import {
  axpby,
  copy,
  estimateCondition,
  frobeniusNorm,
  multiply,
  multiplyInPlace,
  syevd,
  trsm,
} from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import type { Goal } from '../plan/goal.js';
import { gaussianMatrix, rng } from '../sketch/random.js';
import { times } from '../sources/linear-map.js';
import type { Source } from '../sources/source.js';
import type { Found, GaveUp } from './finish.js';
import { Projection } from './projection.js';
import { PowerSchedule, type SamplingMonitor } from './sampling.js';

/** The monitor stops it once the error indicator, ‖A‖_F² − ‖C‖_F², meets `tol`. */
export function* farPca(A: Source, goal: Goal, monitor: SamplingMonitor): Task<Found | GaveUp> {
  const { power, seed, tol = 1 } = goal.request;
  const random = rng(seed, 'farPCA samples');
  const schedule = new PowerSchedule(power);
  const projection = new Projection(A, goal, monitor.capacity);
  // Gram matrices have too few digits without power steps, or for a `tol` below about 1e-4 (float32: 1.5e-2).
  let gramForm = power !== 0 && tol > 0.8 * epsilon(A.dtype) ** 0.25 ? new GramForm(projection) : undefined;

  while (yield* monitor.wantsBlock(projection)) {
    const G = yield* gaussianMatrix(A, A.cols, monitor.width, random);
    if (gramForm && (yield* addBlock(gramForm, G, schedule))) continue;
    // They have run short of digits, so this block and all later ones take the stable form.
    if (gramForm) yield* gramForm.orthonormalise();
    gramForm = undefined;
    yield* addBlock(stableForm(projection), G, schedule);
  }
  if (monitor.tooCostly) return 'too costly';
  // The SVD is taken of C itself, since the eigenvectors of its Gram matrix would lose orthogonality.
  return {
    ...(yield* projection.truncatedSvd(gramForm && (yield* gramForm.finalTriangle()))),
    method: gramForm ? 'farPCA' : 'farPCA-stable',
    details: { basisSize: projection.Q.size, history: monitor.history },
  };
}

/** Power steps on H − αI, for H = (A − Â)ᵀ(A − Â), and then Y ← [Y, AG]. Returns false if the form refused. */
function* addBlock(form: Form, start: Matrix, schedule: PowerSchedule): Task<boolean> {
  let G = start;
  let alpha = 0;
  for (let j = 0, eigenvalues: number[] = []; schedule.wantsStep(j, eigenvalues); j++) {
    const X = yield* form.timesH(G);
    if (alpha > 0) yield axpby(-alpha, G, 1, X);
    const svd = yield* form.svd(X);
    if (!svd) return false;
    G = svd.U;
    eigenvalues = Array.from(svd.s, (value) => value + alpha);
    // For an orthonormal G, which the Gaussian start is not, least ≤ λ_b(H) − α. So α stays below λ_b(H)/2, and only helps.
    const least = svd.s[G.cols - 1];
    if (j > 0 && least > alpha) alpha = (alpha + least) / 2;
  }
  if (!(yield* form.append(G))) return false;
  schedule.keepBlock();
  return true;
}

/** A form that refuses leaves the projection as it was. */
interface Form {
  timesH(G: Matrix): Task<Matrix>;
  /** An orthonormal basis of X, in any order, and its singular values, descending. */
  svd(X: Matrix): Task<{ U: Matrix; s: ArrayLike<number> } | undefined>;
  append(G: Matrix): Task<boolean>;
}

/** YR⁻¹ loses orthogonality like ε·κ(R)². */
const maxBasisCondition = 30;

/** The paper's form. The projection's Q holds Y. */
class GramForm implements Form {
  private R: Matrix;
  private condition = 1;

  constructor(private readonly projection: Projection) {
    this.R = zeros(projection.A, 0, 0);
  }

  /** AᵀAG − WZ⁻¹WᵀG */
  *timesH(G: Matrix): Task<Matrix> {
    const { A, C } = this.projection;
    const X = zeros(G, G.rows, G.cols);
    yield* A.gramProduct()(G, X);
    yield multiply(-1, C.vectors, yield* product(C.vectors.T, G), 1, X);
    return X;
  }

  /** eigSVD: with XᵀX = PΛPᵀ, U = XPΛ^−½. It refuses if XᵀX is nearly singular, or if X is only rounding. */
  *svd(X: Matrix): ReturnType<Form['svd']> {
    const P = yield* gramOf(X);
    const values = newArray(X.dtype, X.cols);
    yield syevd(P, values, true);
    const eps = epsilon(X.dtype);
    if (!(values[0] > eps ** 0.75 * values[X.cols - 1] && values[0] > eps ** 3)) return undefined;
    yield scaleColumnsBy(P, values, (value) => value ** -0.5);
    yield multiplyInPlace(X, P);
    return { U: X, s: Array.from(values, Math.sqrt).reverse() };
  }

  /** Y₊ = AG and W₊ = AᵀY₊. Z gains a border, so R gains the columns [R₁₂; R₂₂], and C₊ = (W₊ − CR₁₂)R₂₂⁻¹. */
  *append(G: Matrix): Task<boolean> {
    const { A, Q: Y, C } = this.projection;
    const k = Y.size;
    const newY = yield* Y.next(G.cols);
    yield* A.multiply(G, newY);

    const R12 = yield* A.overRows.inner(Y.vectors, newY);
    yield trsm(R12.T, this.R, true);
    const schur = yield* A.overRows.gram(newY);
    yield multiply(-1, R12.T, R12, 1, schur);
    const R22 = yield* choleskyFactor(schur);
    if (!R22) return false;
    const R = zeros(G, k + G.cols, k + G.cols);
    yield copy(this.R, block(R, 0, 0, k, k));
    yield copy(R12, block(R, 0, k, k));
    yield copy(R22.R, block(R, k, k));
    const condition = yield estimateCondition(R, true);
    if (condition > maxBasisCondition) return false;

    const newC = yield* C.next(G.cols);
    yield* A.multiplyTranspose(newY, newC);
    yield multiply(-1, C.vectors, R12, 1, newC);
    yield* divideByTriangle(newC, R22);
    this.projection.captured += (yield frobeniusNorm(newC)) ** 2;
    [this.R, this.condition, Y.size, C.size] = [R, condition, R.cols, R.cols];
    return true;
  }

  /** Y ← an orthonormal basis of it, as the stable form needs. */
  *orthonormalise(): Task {
    const { A, Q: Y, C } = this.projection;
    yield* divideByTriangle(Y.vectors, { R: this.R, condition: this.condition });
    yield trsm(C.vectors, yield* orthonormalise(Y.vectors, A.overRows), true);
    this.projection.captured = (yield frobeniusNorm(C.vectors)) ** 2;
  }

  /** R, if YR⁻¹ is orthonormal to rounding. If not, Y itself is made so. */
  *finalTriangle(): Task<Matrix | undefined> {
    if (this.condition <= benignCondition) return this.R;
    yield* this.orthonormalise();
    return undefined;
  }
}

/** Not in the paper: the same subspaces from an orthonormal basis, with LAPACK's SVD for eigSVD. */
function stableForm(projection: Projection): Form {
  return {
    *timesH(G) {
      return yield* times(projection.A.T, yield* projection.residualTimes(G));
    },
    svd: lapackSvd,
    *append(G) {
      yield* projection.append(G);
      return true;
    },
  };
}
