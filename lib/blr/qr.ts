// The QR of a block low-rank matrix, and least squares by it.
import { bytesPerEntry, epsilon, type FloatArray, indexRange } from '../core/arrays.js';
import { isObject, oneOf } from '../core/checks.js';
import { badShape, invalidType, shapeOf, singular } from '../core/errors.js';
import type { Matrix } from '../core/matrix.js';
import {
  type ResultOptions,
  readOptions,
  resultChecks,
  type SeededOptions,
  seededChecks,
} from '../core/options.js';
import type { Sides, Solved, VectorLike } from '../core/vectors.js';
import { columnNormsOf } from '../kernels/dense.js';
import { axpby, copy, trsm } from '../kernels/native.js';
import { runAsync, runSync } from '../kernels/runners.js';
import { progress, type Task } from '../kernels/task.js';
import { type BlrMethod, blrMethods, planBlrQr } from '../plan/blr.js';
import { powerNorm } from '../sketch/power-norm.js';
import { rng } from '../sketch/random.js';
import { type ImplicitFactor, implicitFactor } from '../sources/implicit.js';
import {
  compose,
  type LinearMap,
  leadingColumns,
  linearMap,
  times,
  transposed,
} from '../sources/linear-map.js';
import { RightSide } from '../sources/right-side.js';
import { blockedQr } from './blocked.js';
import { Elimination, type TileReflector } from './elimination.js';
import { type Grid, inCallersOrder } from './grid.js';
import { type BlrMatrix, columnNorms, gridsOf, published } from './matrix.js';
import { addProduct } from './tile.js';
import { tiledQr } from './tiled.js';

/** The options of `blrQR`. */
export interface BlrQrOptions extends SeededOptions {
  /** 'blocked', the default, reduces a column of tiles at a time, and 'tiled' a pair of tiles. */
  method?: BlrMethod | undefined;
}

/** The residual is that of the compressed A. */
export interface BlrSolution<B extends Sides = VectorLike, Data extends FloatArray = FloatArray>
  extends Solved<B, Data> {
  /** False if a matrix within `tol` of A may have quite another solution. */
  converged: boolean;
}

/** A ≈ QR */
export interface BlrQrResult<Data extends FloatArray = FloatArray> {
  /** m × n, and never formed. */
  Q: ImplicitFactor<Data>;
  /** n × n, with its columns in A's order. It is upper triangular once they are taken in the order of `perm`. */
  R: BlrMatrix<Data>;
  /** The order in which A's columns were reduced. Without `points` it is their own. */
  perm: Int32Array;
  /** The method that ran. */
  method: BlrMethod;
  /** An estimate of A's condition number, from below. */
  condition: number;
  /** The memory of both factors. */
  bytes: number;
  /** Minimises ‖b − Ax‖. */
  solve<B extends Sides>(b: B, options?: ResultOptions): BlrSolution<B, Data>;
  solveAsync<B extends Sides>(b: B, options?: ResultOptions): Promise<BlrSolution<B, Data>>;
}

function orthogonalMap(A: Grid, reflectors: TileReflector[]): LinearMap {
  const Q = leadingColumns(A, function* (C, transpose) {
    for (const reflector of transpose ? reflectors : reflectors.toReversed())
      yield* reflector.apply(A, C, transpose);
  });
  return inCallersOrder(Q, { rowPerm: A.layout.rowPerm });
}

/** R⁻¹, by substitution a tile at a time. The V of a diagonal tile is its transpose, so it is lower triangular. */
function inverseMap(R: Grid): LinearMap {
  const columns = [...R.columns.entries()];
  const inverse = linearMap(R, function* (X, C, transpose) {
    yield copy(X, C);
    if (transpose)
      for (const [j, column] of columns) {
        for (let i = 0; i < j; i++) yield* addProduct(-1, column[i], true, R.part(C, i), R.part(C, j));
        yield trsm(R.part(C, j).T, column[j].V.T, true);
      }
    else
      for (const [j, column] of columns.toReversed()) {
        yield trsm(R.part(C, j).T, column[j].V, false);
        for (let i = 0; i < j; i++) yield* addProduct(-1, column[i], false, R.part(C, j), R.part(C, i));
      }
  });
  return inCallersOrder(inverse, { rowPerm: R.layout.columnPerm });
}

/** With the most tiles that each rounds, for a tile that it updates. */
const drivers = {
  blocked: { reduce: blockedQr, roundings: 1 },
  tiled: { reduce: tiledQr, roundings: 2 },
};

const checks = { ...seededChecks, method: oneOf(...blrMethods) };

function* qrTask(source: BlrMatrix, given?: BlrQrOptions): Task<BlrQrResult> {
  const options = readOptions('blrQR', given, checks);
  const { order = 'row', seed } = options;
  const A = isObject(source) && gridsOf.get(source);
  if (!A) throw invalidType('A', 'a matrix from blrMatrix', source);
  if (A.rows < A.cols) throw badShape(`A must have at least as many rows as columns; received ${shapeOf(A)}`);
  const { tol } = source;

  const method = planBlrQr(options.method);
  const { reduce, roundings } = drivers[method];
  const errors = (yield* columnNorms(A)).map((norm) => tol * norm);
  const work = yield* Elimination.of(A, errors, roundings * A.down * (A.across + 1), seed);
  const reflectors = yield* reduce(work);
  const triangle = work.R;
  const entries = reflectors.reduce((sum, reflector) => sum + reflector.entries, 0);
  const [Q, inverse, probes] = [orthogonalMap(A, reflectors), inverseMap(triangle), rng(seed, 'blrQR norms')];
  const largest = yield* powerNorm(triangle.asMap(), probes);
  const estimate = largest * (yield* powerNorm(inverse, probes));
  const condition = Number.isNaN(estimate) ? Number.POSITIVE_INFINITY : Math.max(1, estimate);
  const R = yield* published(triangle, tol, options);
  yield progress('condition', 1, 1);

  const map = A.asMap();
  function* solve(sides: unknown, controls?: ResultOptions): Task<BlrSolution<Sides>> {
    const wanted = readOptions('solve', controls, resultChecks);
    const b = yield* RightSide.accept(sides, map);
    if (condition * epsilon(map.dtype) >= 1)
      throw singular(
        `A lacks full rank in ${map.dtype}: its condition number is about ${condition.toPrecision(2)}. Use lsqr, or add a ridge`,
      );
    const B: Matrix = yield* b.scaled();
    const X = yield* times(compose(inverse, transposed(Q)), B);
    yield axpby(-1, yield* times(map, X), 1, B);
    const [residuals, lengths] = [yield* columnNormsOf(B), yield* columnNormsOf(X)];
    // Wedin's bound. An x below ‖r‖/‖A‖ is as good as zero, and its error is judged against that.
    const isDetermined = (r: number, j: number) =>
      condition * tol * (1 + condition * (r && r / Math.max(r, largest * lengths[j]))) < 1;
    yield progress('solve', 1, 1);
    return {
      x: yield* b.restore(X, wanted.order ?? order),
      residualNorm: b.restoreNorms(residuals),
      converged: residuals.every(isDetermined),
    };
  }
  return {
    Q: implicitFactor(Q, order),
    R,
    perm: A.layout.columnPerm?.slice() ?? indexRange(A.cols),
    method,
    condition,
    bytes: R.bytes + entries * bytesPerEntry(A.dtype),
    solve: (b, controls) => runSync(solve(b, controls), controls),
    solveAsync: (b, controls) => runAsync(solve(b, controls), controls),
  } as BlrQrResult;
}

/** Householder QR that keeps the block low-rank form, to A's own `tol`. */
export function blrQR<Data extends FloatArray = FloatArray>(
  A: BlrMatrix<Data>,
  options?: BlrQrOptions,
): BlrQrResult<Data> {
  return runSync(qrTask(A, options), options);
}

/** `blrQR`, leaving the event loop free. */
export function blrQRAsync<Data extends FloatArray = FloatArray>(
  A: BlrMatrix<Data>,
  options?: BlrQrOptions,
): Promise<BlrQrResult<Data>> {
  return runAsync(qrTask(A, options), options);
}
