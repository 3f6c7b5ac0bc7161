// A ≈ U·diag(s)·Vᵀ to a tolerance, by shifted power steps on what is left of A.
// Feng and Yu, "A Fast Adaptive Randomized PCA Algorithm". Despite the name, nothing is centred.
//
// The published form takes no QR: its basis Y is not orthonormal, and it works through Gram matrices.
// That is the fast path. When a Gram matrix runs short of digits, the run goes on in a stable form
// that spans the same subspaces with an orthonormal basis.

import { epsilon, newArray } from '../core/arrays.js';
import type { Matrix } from '../core/matrix.js';
import { check, readOptions } from '../core/options.js';
import { block } from '../core/views.js';
import {
  benignCondition,
  choleskyFactor,
  divideByTriangle,
  orthonormalise,
} from '../factor/orthonormalise.js';
import { gramOf, lapackSvd, product, zeros } from '../kernels/dense.js';
import {
  axpby,
  copy,
  estimateCondition,
  frobeniusNorm,
  multiply,
  multiplyInPlace,
  scaleColumns,
  syevd,
  trsm,
} from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { gaussianMatrix, rng } from '../sketch/random.js';
import { runOn, runOnAsync, type Sharded } from '../sources/joint.js';
import { gramTimes, times, transposed } from '../sources/linear-map.js';
import { gramAcross, summed } from '../sources/shards.js';
import { type LowRankInput, type LowRankResult, lowRankChecks, Problem, truncatedInput } from './problem.js';
import { Projection, type ProjectionOptions, projectionColumns } from './projection.js';
import { withinBudget } from './short-side.js';

export interface FarPcaResult extends LowRankResult<'farPCA' | 'farPCA-stable'> {
  /** The number of columns sampled, before truncation to `rank`. */
  basisSize: number;
  /** The relative error after each block. Empty if ‖A‖_F is not known. */
  history: number[];
}

/** One of the two forms. Either method may refuse, and then leaves the projection as it was. */
interface Form {
  /** An orthonormal basis of (H − shift·I)G, with H = (A − Â)ᵀ(A − Â), and its singular values, descending. */
  powerStep(G: Matrix, shift: number): Task<{ G: Matrix; s: number[] } | undefined>;
  append(G: Matrix): Task<boolean>;
}

/** The basis loses orthogonality like ε·κ². */
const maxBasisCondition = 30;

/** The projection's Q holds Y, and its C holds AᵀY·R⁻¹, where RᵀR = YᵀY. */
class FastForm implements Form {
  R: Matrix;
  condition = 1;

  constructor(private readonly projection: Projection) {
    this.R = zeros(projection.problem.A, 0, 0);
  }

  *powerStep(G: Matrix, shift: number): ReturnType<Form['powerStep']> {
    const { problem, C } = this.projection;
    const X = yield* gramTimes(problem.A, G);
    yield multiply(-1, C.vectors, yield* product(C.vectors.T, G), 1, X);
    if (shift > 0) yield axpby(-shift, G, 1, X);
    // The paper's eigSVD: the SVD of X from the eigenvectors of XᵀX.
    const [P, values] = [yield* gramOf(X), newArray(X.dtype, X.cols)];
    yield syevd(P, values, true);
    const eps = epsilon(X.dtype);
    if (!(values[0] > eps ** 0.75 * values[X.cols - 1] && values[0] > eps ** 3)) return undefined;
    yield scaleColumns(
      P,
      Float64Array.from(values, (value) => value ** -0.5),
    );
    yield multiplyInPlace(X, P);
    return { G: X, s: Array.from(values, Math.sqrt).reverse() };
  }

  /** Borders R, so that the error is updated without a solve against the whole basis. */
  *append(G: Matrix): Task<boolean> {
    const { projection } = this;
    const { problem, Q: Y, C } = projection;
    const [k, b] = [Y.size, G.cols];
    const [newY, newC] = [yield* Y.next(b), yield* C.next(b)];
    yield* problem.A.multiply(G, newY);

    const R = zeros(G, k + b, k + b);
    const R12 = block(R, 0, k, k);
    yield copy(this.R, block(R, 0, 0, k, k));
    yield multiply(1, Y.vectors.T, newY, 0, R12);
    yield* summed(R12, Y.shards);
    yield trsm(R12.T, this.R, true);
    const schur = yield* gramAcross(newY, Y.shards);
    yield multiply(-1, R12.T, R12, 1, schur);
    const R22 = yield* choleskyFactor(schur);
    if (!R22) return false;
    yield copy(R22.R, block(R, k, k));
    const condition = yield estimateCondition(R, true);
    if (condition > maxBasisCondition) return false;

    yield* problem.A.multiplyTranspose(newY, newC);
    yield multiply(-1, C.vectors, R12, 1, newC);
    yield* divideByTriangle(newC, R22);
    projection.captured += (yield frobeniusNorm(newC)) ** 2;
    [this.R, this.condition, Y.size, C.size] = [R, condition, k + b, k + b];
    return true;
  }

  /** Makes the basis orthonormal, as the stable form needs it. */
  *stabilise(): Task {
    const { projection } = this;
    yield* divideByTriangle(projection.Q.vectors, this);
    yield trsm(projection.C.vectors, yield* orthonormalise(projection.Q.vectors, projection.Q.shards), true);
    projection.captured = (yield frobeniusNorm(projection.C.vectors)) ** 2;
  }
}

function stableForm(projection: Projection): Form {
  return {
    *powerStep(G, shift) {
      const X = yield* times(transposed(projection.problem.A), yield* projection.residualTimes(G));
      if (shift > 0) yield axpby(-shift, G, 1, X);
      const { U, s } = yield* lapackSvd(X);
      return { G: U, s: Array.from(s) };
    },
    *append(G) {
      yield* projection.append(G);
      return true;
    },
  };
}

export type ShiftRule = (shift: number, least: number) => number;

/** For orthonormal G, least ≤ λ_b(H) − shift. So the shift stays below λ_b(H)/2, where it only helps. */
export const dynamicShift: ShiftRule = (shift, least) => (least > shift ? (shift + least) / 2 : shift);

/** Three steps are the fewest that use the shift. A flat spectrum takes eight to give a rank within 5% of the least. */
const [usualSteps, flatSteps] = [3, 8];

class PowerSteps {
  /** Estimates of the eigenvalues of AᵀA, one for each column of the basis. */
  private readonly eigenvalues: number[] = [];

  constructor(
    private readonly power: number | undefined,
    private readonly nextShift: ShiftRule,
  ) {}

  /** Whether σ has fallen more slowly than i^−0.4 over the second half of the basis, with this block. */
  private isFlat(latest: number[]): boolean {
    const all = [...this.eigenvalues, ...latest];
    return 1.7 * all[all.length - 1] > all[all.length >> 1];
  }

  *addBlock(form: Form, start: Matrix): Task<boolean> {
    let [G, shift, steps, estimates] = [start, 0, this.power ?? usualSteps, [] as number[]];
    for (let step = 0; step < steps; step++) {
      const next = yield* form.powerStep(G, shift);
      if (!next) return false;
      estimates = next.s.map((value) => value + shift);
      // The Gaussian start is not orthonormal, so the first step says nothing about the shift.
      if (step > 0) shift = this.nextShift(shift, next.s[G.cols - 1]);
      if (this.power === undefined && step === usualSteps - 1 && this.isFlat(estimates)) steps = flatSteps;
      G = next.G;
    }
    if (!(yield* form.append(G))) return false;
    this.eigenvalues.push(...estimates);
    return true;
  }
}

export function* adaptivePca(
  problem: Problem,
  options: ProjectionOptions,
  nextShift = dynamicShift,
): Task<FarPcaResult> {
  const { A, total } = problem;
  const projection = new Projection(problem, options);
  const wide = problem.widthOnDisk(
    options.tol === undefined ? projection.limit : 64,
    (width) => 2 * width * (A.rows + A.cols),
  );
  // The authors' block size, rounded up to whole vectors.
  const {
    power,
    tol = 1,
    blockSize = wide ?? 8 * Math.ceil(Math.max(20, Math.min(A.rows, A.cols) / 100) / 8),
  } = options;
  const random = rng(options.seed, 'farPCA samples');
  const history: number[] = [];
  const steps = new PowerSteps(power, nextShift);
  let fast = power !== 0 && tol > 0.8 * epsilon(A.dtype) ** 0.25 ? new FastForm(projection) : undefined;

  while (yield* projection.unfinished()) {
    const G = yield* gaussianMatrix(A, A.cols, projection.nextWidth(blockSize), random);
    if (fast && !(yield* steps.addBlock(fast, G))) {
      yield* fast.stabilise();
      fast = undefined;
    }
    if (!fast) yield* steps.addBlock(stableForm(projection), G);
    if (total !== undefined) history.push(total && Math.sqrt(Math.max(0, 1 - projection.captured / total)));
  }

  const drifted = fast && fast.condition > benignCondition;
  if (drifted) yield* (fast as FastForm).stabilise();
  const result = yield* projection.finish(fast ? 'farPCA' : 'farPCA-stable', drifted ? undefined : fast?.R);
  return { ...result, basisSize: projection.Q.size, history };
}

const checks = { ...lowRankChecks, power: check.power, oversample: check.oversample };

function* farPcaTask(source: unknown, given: ProjectionOptions): Task<FarPcaResult> {
  const options = readOptions('farPCA', given, checks);
  return yield* withinBudget(
    yield* truncatedInput('farPCA', source, options),
    { columns: projectionColumns(options), order: options.order },
    (input) => adaptivePca(new Problem(input, options), options),
  );
}

/** A truncated SVD of nearly the least rank that meets `tol`, with `power` steps per block: by default 3, or 8 where the spectrum is flat. */
export function farPCA(A: LowRankInput | Sharded, options: ProjectionOptions): FarPcaResult {
  return runOn('farPCA', A, (source) => farPcaTask(source, options), options);
}

export function farPCAAsync(A: LowRankInput | Sharded, options: ProjectionOptions): Promise<FarPcaResult> {
  return runOnAsync('farPCA', A, (source) => farPcaTask(source, options), options);
}
