// CholeskyQR2 on a c × d × c grid: algorithms 1, 3, 8 and 9 of Hutter and Solomonik, "Communication-avoiding
// CholeskyQR2 for rectangular matrices".
//
// Rank (x, y, z) holds part y of the rows and every c-th column from x on, so each of the c layers z has a copy. The grid
// is a stack of d/c cubes, and each cube has all of every n × n matrix, with its rows dealt out in turn too.
import { inversePermutation } from '../../core/arrays.js';
import { asColumn, block, type Matrix, setDiagonal } from '../../core/matrix.js';
import { benignCondition } from '../../factor/orthonormalise.js';
import { product, upperOf, zeros } from '../../kernels/dense.js';
import { axpby, copy, frobeniusNorm, permuteColumns, potrf, trtri } from '../../kernels/native.js';
import { done, progress, type Task } from '../../kernels/task.js';
import { denseColumns } from '../../sources/columns.js';
import { place } from '../addon.js';
import type { Call } from '../call.js';
import { Cyclic, indicesOf } from '../dealing.js';
import { Group, inTurn } from '../group.js';
import { norms, sums } from '../reductions.js';

/** A second pass that starts from a Gram matrix this near the identity ends at rounding error. */
const nearIdentity = 0.9;

/** A Cholesky factor and its inverse. */
interface Factor {
  R: Matrix;
  Y: Matrix;
}

export class Cube {
  private readonly x: number;
  /** Within this rank's cube. */
  private readonly y: number;
  private readonly z: number;
  private readonly alongX: Group;
  private readonly alongY: Group;
  private readonly alongZ: Group;
  /** The same place in every cube. */
  private readonly cubes: Group;
  /** This layer of this cube, by rows. */
  private readonly layer: Group;
  /** The rank that has the block across the diagonal. */
  private readonly mirror: number;

  /** For the first c²d ranks. Layer 0 is the first c·d of them. */
  constructor(
    private readonly call: Call,
    private readonly c: number,
    d: number,
  ) {
    const [x, row, z] = [place.rank % c, Math.floor(place.rank / c) % d, Math.floor(place.rank / (c * d))];
    const y = row % c;
    const rankAt = (i: number, j: number, k: number, top = row - y) => (k * d + top + j) * c + i;
    [this.x, this.y, this.z, this.mirror] = [x, y, z, rankAt(y, x, z)];
    this.alongX = new Group(call, c, (i) => rankAt(i, y, z));
    this.alongY = new Group(call, c, (j) => rankAt(x, j, z));
    this.alongZ = new Group(call, c, (k) => rankAt(x, y, k));
    this.cubes = new Group(call, d / c, (cube) => rankAt(x, y, z, cube * c));
    this.layer = new Group(call, c * c, (member) => rankAt(member % c, Math.floor(member / c), z));
  }

  /** MM3D. Layer z multiplies part z of A's columns by part z of B's rows. */
  private *multiply(A: Matrix, B: Matrix): Task<Matrix> {
    const [X] = yield* this.alongX.broadcast(this.z, [A]);
    const [Y] = yield* this.alongY.broadcast(this.z, [B]);
    return (yield* this.alongZ.allReduce([yield* product(X, Y)], sums))[0];
  }

  private *transposed(M: Matrix): Task<Matrix> {
    const { call, mirror } = this;
    let theirs = M;
    function* receive(): Task {
      [theirs] = yield* call.receive(mirror);
    }
    if (mirror !== place.rank) yield* inTurn(mirror, call.send(mirror, [M]), receive());
    return theirs.T;
  }

  /** Lines 1 to 5 of algorithm 8. */
  private *gram(A: Matrix): Task<Matrix> {
    const [W] = yield* this.alongX.broadcast(this.z, [A]);
    let parts = yield* this.alongY.reduce(this.z, [yield* product(W.T, A)], sums);
    if (this.y === this.z) parts = yield* this.cubes.allReduce(parts, sums);
    return (yield* this.alongZ.broadcast(this.y, parts))[0];
  }

  private *norm(M: Matrix): Task<number> {
    const own = asColumn(Float64Array.of(yield frobeniusNorm(M)));
    return (yield* this.layer.allReduce([own], norms))[0].data[0];
  }

  private *distanceFromIdentity(G: Matrix): Task<number> {
    const gap = zeros(G, G.rows, G.cols);
    if (this.x === this.y) setDiagonal(gap, new Float64Array(G.rows).fill(1));
    yield axpby(-1, G, 1, gap);
    return yield* this.norm(gap);
  }

  /** Every rank of the layer gathers G, of order n, and factors it. */
  private *factorWhole(G: Matrix, n: number): Task<Factor | undefined> {
    const { c } = this;
    const parts = yield* this.layer.allReduce([G], { merge: (ours, theirs) => done([...ours, ...theirs]) });
    const inTurns = new Cyclic(n, c);
    const [runs, order, whole] = [inTurns.asRuns(), new Int32Array(n), zeros(G, n, n)];
    for (let part = 0; part < c; part++) order.set(indicesOf(inTurns, part), runs.indexAt(part, 0));
    for (const [member, part] of parts.entries()) {
      const [i, j] = [Math.floor(member / c), member % c].map((at) => runs.indexAt(at, 0));
      yield copy(part, block(whole, i, j, part.rows, part.cols));
    }
    for (const side of [whole, whole.T]) yield permuteColumns(side, inversePermutation(order));
    if (yield potrf(whole)) return undefined;
    const [R, Y] = [yield* upperOf(whole), yield* upperOf(whole)];
    yield trtri(Y);
    const [rows, cols] = [indicesOf(inTurns, this.y), indicesOf(inTurns, this.x)];
    function* ownPart(M: Matrix): Task<Matrix> {
      return (yield* denseColumns((yield* denseColumns(M, cols)).T, rows)).T;
    }
    return { R: yield* ownPart(R), Y: yield* ownPart(Y) };
  }

  /** CFR3D. The halves meet at a multiple of c, so that each is dealt out as the whole is. G is overwritten. */
  private *factor(G: Matrix, n: number, base: number): Task<Factor | undefined> {
    if (n <= Math.max(base, this.c)) return yield* this.factorWhole(G, n);
    const half = Math.ceil(n / (2 * this.c));
    const quarters = (M: Matrix) => [
      block(M, 0, 0, half, half),
      block(M, 0, half, half),
      block(M, half, half),
    ];
    const [G11, G12, G22] = quarters(G);
    const first = yield* this.factor(G11, half * this.c, base);
    if (!first) return undefined;
    const R12 = yield* this.multiply(yield* this.transposed(first.Y), G12);
    yield axpby(-1, yield* this.multiply(yield* this.transposed(R12), R12), 1, G22);
    const second = yield* this.factor(G22, n - half * this.c, base);
    if (!second) return undefined;
    const Y12 = yield* this.multiply(yield* this.multiply(first.Y, R12), second.Y);
    yield axpby(-1, Y12, 0, Y12);
    function* joined(...parts: Matrix[]): Task<Matrix> {
      const M = zeros(G, G.rows, G.cols);
      for (const [at, quarter] of quarters(M).entries()) yield copy(parts[at], quarter);
      return M;
    }
    return { R: yield* joined(first.R, R12, second.R), Y: yield* joined(first.Y, Y12, second.Y) };
  }

  /**
   * CA-CQR2 of the matrix whose parts layer 0 passes. Its n columns are near unit length. There is no result if A is too
   * ill conditioned.
   */
  *qr(own: Matrix, n: number): Task<{ Q: Matrix; R: Matrix } | undefined> {
    const base = Math.ceil(n / this.c ** 2);
    const [A] = yield* this.alongZ.broadcast(0, [own]);
    const first = yield* this.factor(yield* this.gram(A), n, base);
    if (!first) return undefined;
    const Q = yield* this.multiply(A, first.Y);
    // The paper stops here, but a product with the inverse leaves A − QR near ε·κ. One correction squares that.
    if ((yield* this.norm(first.Y)) > benignCondition * Math.sqrt(n)) {
      yield axpby(-1, yield* this.multiply(Q, first.R), 1, A);
      yield axpby(1, yield* this.multiply(A, first.Y), 1, Q);
    }
    yield progress('factor', 1, 2);
    const G = yield* this.gram(Q);
    const second = (yield* this.distanceFromIdentity(G)) <= nearIdentity && (yield* this.factor(G, n, base));
    if (!second) return undefined;
    return { Q: yield* this.multiply(Q, second.Y), R: yield* this.multiply(second.R, first.R) };
  }
}
