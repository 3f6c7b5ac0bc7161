// Symmetric indefinite systems, singular or not, by LDLᵀ with randomized complete pivoting.

import { defaultRcond, type FloatArray, newArray } from '../../core/arrays.js';
import { overflow } from '../../core/errors.js';
import { block, diagonalOf, Matrix, type MatrixLike, setDiagonal, view } from '../../core/matrix.js';
import {
  check,
  type ResultOptions,
  readOptions,
  resultChecks,
  type SeededOptions,
  seededChecks,
} from '../../core/options.js';
import type { Precision } from '../../core/precision.js';
import type { SameKind, Sides } from '../../core/vectors.js';
import { copyOf, zeros } from '../../kernels/dense.js';
import { finiteNorm, type Stored, unitScale } from '../../kernels/inputs.js';
import { copyUpper, fill, mirrorUpper, symmetrise } from '../../kernels/native.js';
import { runAsync, runSync } from '../../kernels/runners.js';
import { progress, type Task } from '../../kernels/task.js';
import { panelWidth } from '../../plan/qr.js';
import { powerNorm } from '../../sketch/power-norm.js';
import { rng } from '../../sketch/random.js';
import { RightSide } from '../../sources/right-side.js';
import { sourceOf } from '../../sources/stored.js';
import { asymmetryOf, isAsymmetric } from './asymmetry.js';
import { LdlInverse } from './ldl-inverse.js';
import { acceptSquare } from './lu.js';
import { Elimination } from './rcp.js';

/** The options of `ldl`. */
export interface LdlOptions extends SeededOptions {
  /** Elimination stops when what is left is below rcond·σ₁. Default n·ε. */
  rcond?: number | undefined;
  blockSize?: number | undefined;
}

/** A[perm, perm] = LDLᵀ */
export interface LdlResult<Data extends FloatArray = FloatArray> {
  /** Unit lower triangular. `solve` reads it. */
  L: Matrix<Data>;
  /** Block diagonal, with blocks of one or two rows, and zeros beyond the rank. */
  D: Matrix<Data>;
  perm: Int32Array;
  /** How many eigenvalues of A have each sign. */
  inertia: { positive: number; negative: number; zero: number };
  rank: number;
  /** A⁺b, of b's kind. */
  solve<B extends Sides>(b: B, options?: ResultOptions): SameKind<B, Data>;
  solveAsync<B extends Sides>(b: B, options?: ResultOptions): Promise<SameKind<B, Data>>;
}

const checks = { ...seededChecks, rcond: check.rcond, blockSize: check.blockSize };

/** Factors scale·A, up to its numerical rank. */
function* eliminate(A: Stored, norm: number, scale: number, options: LdlOptions): Task<Elimination> {
  const { rcond = defaultRcond(A), blockSize = panelWidth(A), seed } = options;
  const S = A instanceof Matrix ? zeros(A, A.rows, A.cols) : yield* copyOf(A);
  if (isAsymmetric(yield symmetrise(scale, A instanceof Matrix ? A : S, S), scale * norm, A))
    throw yield* asymmetryOf(A);

  const work = new Elimination(S, blockSize, rng(seed, 'ldl sketch'));
  const probes = rng(seed, 'ldl norm');
  // σ₁ costs several passes, so ‖A‖_F stands in for it until a column is as short as the cutoff might be.
  let [negligible, cutoff] = [rcond * scale * norm, Number.NaN];
  for (let before = 0; before < A.rows; before = work.count) {
    yield* work.advance(negligible);
    if (work.count === A.rows) break;
    if (Number.isNaN(cutoff)) negligible = cutoff = rcond * (yield* powerNorm(sourceOf(A, scale), probes));
    // Columns that are each negligible can add up to more.
    else if (work.count === before) negligible /= 2;
    if (!((yield* powerNorm(sourceOf(work.rest), probes)) > cutoff)) break;
  }
  yield* work.sortRows();
  return work;
}

function inertiaOf(diagonal: Float64Array, couplings: FloatArray, rank: number): LdlResult['inertia'] {
  let positive = 0;
  // The pivoting gives every 2 × 2 block a negative determinant.
  for (let i = 0; i < rank; i += couplings[i] ? 2 : 1)
    positive += Number(couplings[i] !== 0 || diagonal[i] > 0);
  return { positive, negative: rank - positive, zero: diagonal.length - rank };
}

function* ldlTask(source: MatrixLike, given?: LdlOptions): Task<LdlResult> {
  const options = readOptions('ldl', given, checks);
  const { order = 'row' } = options;
  const A = yield* acceptSquare(source);
  const [n, norm] = [A.rows, yield* finiteNorm(A, 'A')];
  const scale = unitScale(norm, A.dtype);
  const { A: S, count: rank, perm, couplings } = yield* eliminate(A, norm, scale, options);

  yield fill(block(S, rank, rank), 0, 0);
  const diagonal = diagonalOf(S);
  if (order === 'row') yield mirrorUpper(S.T);
  const L = order === 'row' ? S.T : S;
  yield copyUpper(1, L.T, L.T);
  setDiagonal(L, new Float64Array(n).fill(1));

  // Not by `zeros`, which would touch every page.
  const D = view(newArray(A.dtype, n, n), n, n, order);
  for (let i = 0; i < rank; i++) {
    const at = i * (n + 1);
    D.data[at] = diagonal[i] / scale;
    if (couplings[i]) D.data[at + 1] = D.data[at + n] = couplings[i] / scale;
    if (![D.data[at], D.data[at + 1] ?? 0].every(Number.isFinite)) throw overflow('D', A.dtype);
  }
  yield progress('factor', n, n);

  const inverse = new LdlInverse({ L, diagonal, couplings, perm: perm.slice(), rank, scale });
  function* solve(sides: unknown, controls?: ResultOptions): Task<Matrix | FloatArray> {
    const wanted = readOptions('solve', controls, resultChecks);
    const b = yield* RightSide.accept(sides, L);
    const X = yield* inverse.times(yield* b.scaled());
    yield progress('solve', 1, 1);
    return yield* b.restore(X, wanted.order ?? order);
  }
  return {
    L,
    D,
    perm,
    inertia: inertiaOf(diagonal, couplings, rank),
    rank,
    solve: (b, controls) => runSync(solve(b, controls), controls),
    solveAsync: (b, controls) => runAsync(solve(b, controls), controls),
  } as LdlResult;
}

/** A[perm, perm] = LDLᵀ for a symmetric A, which may be indefinite or singular. */
export function ldl<In extends MatrixLike = MatrixLike>(
  A: In,
  options?: LdlOptions,
): LdlResult<Precision<In>> {
  return runSync(ldlTask(A, options), options);
}

/** `ldl`, leaving the event loop free. */
export function ldlAsync<In extends MatrixLike = MatrixLike>(
  A: In,
  options?: LdlOptions,
): Promise<LdlResult<Precision<In>>> {
  return runAsync(ldlTask(A, options), options);
}
