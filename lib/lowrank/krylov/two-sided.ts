// Orthonormal block Krylov bases on both sides of A, and B = UᵀAV between them.
//
// The sides take turns. The last block of the near side has not been multiplied yet; its product is
// orthogonalized twice against the far side and becomes that side's last block. The first of the two
// passes reuses coefficients that the previous product left in B, and B itself gives the SVD, so no
// product is ever taken again.
import { epsilon } from '../../core/arrays.js';
import type { Matrix } from '../../core/matrix.js';
import { block, columnsOf, setDiagonal } from '../../core/views.js';
import { columnNormsOf, copyOf, lapackSvd, product, type Svd, zeros } from '../../kernels/dense.js';
import { copy, fill, frobeniusNorm, multiply, multiplyInPlace } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import type { Rng } from '../../sketch/random.js';
import { type LinearMap, transposed } from '../../sources/linear-map.js';
import { inconsistentOperator } from '../../sources/user-map.js';
import { Basis } from '../basis.js';
import type { Ritz } from '../problem.js';

/** What the iteration needs of a growing space. Krylov's methods say what each means. */
export interface KrylovSpace {
  readonly size: number;
  readonly exhausted: boolean;
  readonly settledEnergy: number;
  /** Whether rounding lets the first `rank` triplets reach this accuracy. Absent if it always does. */
  resolves?(s: Svd['s'], rank: number, accuracy: number): boolean;
  /** Whether the first step showed singular values that hardly decay, if it can tell. */
  readonly flat?: boolean;
  step(): Task;
  certified(): Task<{ svd: Svd; residuals: Float64Array }>;
  latest(): Task<Svd>;
  ritz(svd: Svd): Ritz;
  restart(svd: Svd, keep: number): Task;
}

export class Krylov implements KrylovSpace {
  private near: Basis;
  private far: Basis;
  /** Holds B = farᵀ·A·near in its leading corner, and zeros elsewhere. */
  private projected: Matrix;
  /** Whether the near side is the left one. */
  private flipped = false;
  /** How many columns of the near side have been multiplied. */
  private settled = 0;
  /** The first row of B that the unmultiplied block is coupled to. */
  private coupledFrom = 0;
  /** ‖B‖_F², and the same without the unmultiplied block. */
  private energy = 0;
  settledEnergy = 0;

  /** `A` maps the near side to the far one. The bases grow past `capacity` if they must. */
  private constructor(
    private A: LinearMap,
    capacity: number,
    private readonly random: Rng,
  ) {
    this.near = Basis.forRangeOf(transposed(A), capacity);
    this.far = Basis.forRangeOf(A, capacity);
    this.projected = zeros(A, capacity, capacity);
  }

  static *start(A: LinearMap, width: number, capacity: number, random: Rng): Task<Krylov> {
    const krylov = new Krylov(A, capacity, random);
    yield* krylov.near.padTo(width, random);
    return krylov;
  }

  /** The number of triplets whose residuals are known. */
  get size(): number {
    return Math.min(this.far.size, this.settled);
  }

  /** Whether one side spans its whole space, so that the SVD of B is exact. */
  get exhausted(): boolean {
    return this.settled === this.near.size;
  }

  private get B(): Matrix {
    return block(this.projected, 0, 0, this.far.size, this.near.size);
  }

  /** Takes one product. */
  *step(): Task {
    const { near, far, settled, coupledFrom, B } = this;
    const X = yield* far.next(near.size - settled);
    yield* this.A.multiply(columnsOf(near.vectors, settled), X);
    yield multiply(-1, columnsOf(far.vectors, coupledFrom), block(B, coupledFrom, settled), 1, X);
    const { R, overlap } = yield* far.orthonormalise(
      X,
      epsilon(X.dtype) * Math.sqrt(this.energy),
      this.random,
    );

    this.settledEnergy = this.energy;
    this.energy += (yield frobeniusNorm(R)) ** 2;
    if (overlap > 1e-2 * Math.sqrt(this.energy)) throw inconsistentOperator();
    if (far.size > this.projected.rows) {
      this.projected = zeros(B, 2 * far.size, 2 * far.size);
      yield copy(B, block(this.projected, 0, 0, B.rows, B.cols));
    }
    yield copy(R, block(this.B, B.rows, settled));

    [this.near, this.far, this.settled, this.coupledFrom] = [far, near, B.rows, settled];
    [this.A, this.projected, this.flipped] = [transposed(this.A), this.projected.T, !this.flipped];
  }

  /** The SVD of B without the unmultiplied block. That block's coupling gives each triplet's residual. */
  *certified(): Task<{ svd: Svd; residuals: Float64Array }> {
    const svd = yield* lapackSvd(columnsOf(this.B, 0, this.settled));
    return { svd, residuals: yield* columnNormsOf(yield* product(columnsOf(this.B, this.settled).T, svd.U)) };
  }

  /** The SVD of all of B: the best that the products give, with residuals unknown. */
  latest(): Task<Svd> {
    return lapackSvd(this.B);
  }

  /** An SVD from `certified` or `latest`, in terms of the original A. */
  ritz({ U, s, V }: Svd): Ritz {
    const [far, near] = [this.far.vectors, columnsOf(this.near.vectors, 0, V.rows)];
    return this.flipped ? { left: near, U: V, s, right: far, V: U } : { left: far, U, s, right: near, V };
  }

  /** A thick restart: shrinks both sides to the leading `keep` triplets of a certified SVD. */
  *restart({ U, s, V }: Svd, keep: number): Task {
    const { near, far, settled } = this;
    const coupling = yield* product(columnsOf(U, 0, keep).T, columnsOf(this.B, settled));
    const pending = yield* copyOf(columnsOf(near.vectors, settled));
    yield multiplyInPlace(far.vectors, columnsOf(U, 0, keep));
    yield multiplyInPlace(columnsOf(near.vectors, 0, settled), columnsOf(V, 0, keep));
    yield fill(this.B, 0, 0);

    [far.size, near.size, this.settled, this.coupledFrom] = [keep, keep + pending.cols, keep, 0];
    yield copy(pending, columnsOf(near.vectors, keep));
    setDiagonal(this.B, s.subarray(0, keep));
    yield copy(coupling, columnsOf(this.B, keep));
    this.energy = (yield frobeniusNorm(this.B)) ** 2;
  }
}
