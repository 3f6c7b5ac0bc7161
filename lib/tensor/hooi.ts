// Higher-order orthogonal iteration, exact and on TensorSketches: algorithms 7 and 10 of Pearce and Martinsson's survey.
import { epsilon } from '../core/arrays.js';
import { asColumn, type Matrix, rowsOf } from '../core/matrix.js';
import { orthonormalise } from '../factor/orthonormalise.js';
import { product, zeros } from '../kernels/dense.js';
import { axpby, frobeniusNorm } from '../kernels/native.js';
import { progress, type Task } from '../kernels/task.js';
import { smoothLength } from '../sketch/embeddings.js';
import { gaussianMatrix, type Rng } from '../sketch/random.js';
import { coreFor } from './hosvd.js';
import type { Tucker } from './models.js';
import { fibreCount, timesMode, timesModes } from './modes.js';
import { leading } from './subspace.js';
import { sizeOf, type Tensor, typeOf } from './tensor.js';
import { TensorSketch } from './tensor-sketch.js';

export interface Limits {
  accuracy: number;
  maxIterations: number;
}

export interface Iterated {
  iterations: number;
  converged: boolean;
}

/** X in the coordinates of the other modes' factors, as a tensor Y and the mode of it that is left. */
type Projection = (factors: Matrix[]) => Task<[Y: Tensor, mode: number]>;

function exactProjection(X: Tensor, mode: number): Projection {
  return function* (factors) {
    return [
      yield* timesModes(
        X,
        factors.map((U, other) => (other === mode ? undefined : U.T)),
      ),
      mode,
    ];
  };
}

/** Sweeps until the squared norm that the last mode captures changes by little beside the squared error. */
function* alternate(
  factors: Matrix[],
  projections: Projection[],
  norm: number,
  limits: Limits,
): Task<Iterated> {
  let before = Number.NaN;
  for (let iterations = 1; iterations <= limits.maxIterations; iterations++) {
    let captured = 0;
    for (const [mode, project] of projections.entries()) {
      const [Y, along] = yield* project(factors);
      factors[mode] = (yield* leading(Y, along, { rank: factors[mode].cols })).U;
      captured = (yield frobeniusNorm(asColumn((yield* timesMode(Y, along, factors[mode].T)).data))) ** 2;
    }
    yield progress('sweep', iterations, limits.maxIterations);
    const negligible =
      2 * limits.accuracy * Math.abs(norm ** 2 - captured) + 64 * epsilon(factors[0].dtype) * norm ** 2;
    if (Math.abs(captured - before) <= negligible) return { iterations, converged: true };
    before = captured;
  }
  return { iterations: limits.maxIterations, converged: false };
}

export function* hooi(X: Tensor, norm: number, { factors }: Tucker, limits: Limits): Task<Tucker & Iterated> {
  const outcome = yield* alternate(
    factors,
    X.shape.map((_, mode) => exactProjection(X, mode)),
    norm,
    limits,
  );
  return { core: yield* coreFor(X, factors), factors, ...outcome };
}

/** Rows of each sketch for each column of the Kronecker product, and the least that makes collisions rare. */
const [rowsPerColumn, leastRows] = [5, 512];

/** Two sketches, one above the other. In one alone, a collision of two heavy fibres would lose a direction for good. */
function* stacked(sketches: TensorSketch[], apply: (T: TensorSketch) => Task<Matrix>): Task<Matrix> {
  const [top, bottom] = [yield* apply(sketches[0]), yield* apply(sketches[1])];
  const S = zeros(top, 2 * top.rows, top.cols, top.order);
  yield axpby(Math.SQRT1_2, top, 0, rowsOf(S, 0, top.rows));
  yield axpby(Math.SQRT1_2, bottom, 0, rowsOf(S, top.rows));
  return S;
}

/**
 * With T·(⊗U) = QR, the factor that fits the sketched problem best, together with its core, is the leading right
 * singular vectors of Qᵀ·T·X₍ⱼ₎ᵀ. X is read twice for each mode, and once more for the core.
 */
export function* sketchedHooi(
  X: Tensor,
  norm: number,
  ranks: number[],
  limits: Limits,
  random: Rng,
): Task<Tucker & Iterated> {
  const [factors, projections]: [Matrix[], Projection[]] = [[], []];
  for (const [mode, side] of X.shape.entries()) {
    factors.push(yield* gaussianMatrix(typeOf(X), side, ranks[mode], random));
    yield* orthonormalise(factors[mode]);
    const height = smoothLength(Math.max(leastRows, rowsPerColumn * sizeOf(ranks.toSpliced(mode, 1))));
    if (2 * height >= fibreCount(X, mode)) {
      projections.push(exactProjection(X, mode));
      continue;
    }
    const draw = () => TensorSketch.draw(X.shape, mode, height, random);
    const sketches = [yield* draw(), yield* draw()];
    const TX = yield* stacked(sketches, (T) => T.ofFibres(X));
    projections.push(function* (current) {
      const Q = yield* stacked(sketches, (T) => T.ofKronecker(current));
      yield* orthonormalise(Q);
      return [{ data: (yield* product(Q.T, TX, 'row')).data, shape: [Q.cols, side] }, 1];
    });
  }
  const outcome = yield* alternate(factors, projections, norm, limits);
  return { core: yield* coreFor(X, factors), factors, ...outcome };
}
