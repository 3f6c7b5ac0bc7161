// CAQR: each panel is factored by TSQR down a column of the grid, and the same tree then updates the columns to its
// right. Grigori, "Introduction to Communication Avoiding Algorithms for Direct Methods of Factorization in Linear
// Algebra", section 4.2.
import { columnsOf, type Matrix, rowsOf } from '../../core/matrix.js';
import { copyOf, upperOf, zeros } from '../../kernels/dense.js';
import { copy, factorPair, factorPanel, fill, reflect, reflectPair } from '../../kernels/native.js';
import { progress, type Task } from '../../kernels/task.js';
import type { Node } from '../tree.js';
import type { Tiles } from './tiles.js';

/** The column-major tiles become R on and above the diagonal, and the leaves' reflectors below it. */
export class Caqr {
  /** For each panel that this rank has a part of: the T of its leaf, and then the V and T of each of its merges. */
  private readonly factors = new Map<number, Matrix[]>();

  constructor(private readonly A: Tiles) {}

  /**
   * The grid's rows that still have rows of A, in the order of their next blocks. Only the last of them can have
   * fewer rows than the panel has columns, and that one is a leaf.
   */
  private treeAt(k: number): Node {
    const { rows } = this.A;
    return rows.group.tree(rows.owner(k), Math.min(rows.parts, Math.ceil((rows.length - k) / rows.block)));
  }

  private leafAt(k: number, width: number): Matrix {
    const panel = this.A.from(k, k, k + width);
    return columnsOf(panel, 0, Math.min(panel.rows, panel.cols));
  }

  private *factor(k: number, width: number): Task {
    const { call } = this.A;
    const [panel, V] = [this.A.from(k, k, k + width), this.leafAt(k, width)];
    const [R, T] = [rowsOf(panel, 0, V.cols), zeros(V, V.cols, V.cols)];
    yield factorPanel(V, T);
    yield reflect(V, T, true, columnsOf(panel, V.cols));
    const factors = [T];
    const { parent, children } = this.treeAt(k);
    for (const child of children) {
      const [[theirs], merged] = [yield* call.receive(child), zeros(V, width, width)];
      yield factorPair(R, theirs, merged);
      factors.push(theirs, merged);
    }
    if (parent !== undefined) yield* call.send(parent, [yield* upperOf(R)]);
    this.factors.set(k, factors);
  }

  /** C ← QC, or QᵀC, for the Q of the panel at k. `leaf` is its reflectors, where they lie. */
  private *apply(k: number, leaf: Matrix, transpose: boolean, C: Matrix): Task {
    const { call, cols } = this.A;
    const [V, T, ...merges] = yield* cols.group.broadcast(cols.owner(k), [
      leaf,
      ...(this.factors.get(k) ?? []),
    ]);
    if (C.cols === 0) return;
    const top = rowsOf(C, 0, V.cols);
    function* own(): Task {
      yield reflect(V, T, transpose, C);
    }
    function* withChild(child: number, at: number): Task {
      const [theirs] = yield* call.receive(child);
      yield reflectPair(merges[2 * at], merges[2 * at + 1], transpose, top, theirs);
      yield* call.send(child, [theirs]);
    }
    function* withParent(parent: number | undefined): Task {
      if (parent === undefined) return;
      yield* call.send(parent, [top]);
      yield copy((yield* call.receive(parent))[0], top);
    }
    const { parent, children } = this.treeAt(k);
    const upwards = [own(), ...children.map(withChild), withParent(parent)];
    for (const task of transpose ? upwards : upwards.reverse()) yield* task;
  }

  /** Reduces the columns from k on, at most a block of them, and updates the rest. */
  *step(k: number, width: number): Task {
    const C = this.A.from(k, k + width);
    if (C.rows === 0) return;
    if (this.A.cols.holds(k)) yield* this.factor(k, width);
    yield* this.apply(k, this.leafAt(k, width), true, C);
  }

  reduce(count: number): Task {
    const qr = this;
    return this.A.forEachBlock(count, function* (k, width) {
      yield* qr.step(k, width);
      yield progress('factor', k + width, count);
    });
  }

  /** The leading columns, which must be all that were reduced, become those of Q. */
  form(count: number): Task {
    const [qr, { A }] = [this, this];
    function* expand(k: number, width: number): Task {
      const [leaf, square] = [yield* copyOf(qr.leafAt(k, width)), A.diagonalBlock(k, width)];
      yield fill(A.from(0, k, k + width), 0, 0);
      if (square) yield fill(square, 0, 1);
      if (leaf.rows > 0) yield* qr.apply(k, leaf, false, A.from(k, k, count));
      yield progress('form left', count - k, count);
    }
    return A.forEachBlock(count, expand, true);
  }
}
