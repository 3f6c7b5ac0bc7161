// A matrix with its null space, and the step from one such state to the next.
import { defaultRcond, epsilon, type FloatArray } from '../core/arrays.js';
import { type Matrix, rowsOf, view } from '../core/matrix.js';
import { zeros } from '../kernels/dense.js';
import { finiteNorm, unitScale } from '../kernels/inputs.js';
import { copy } from '../kernels/native.js';
import { progress, type Task } from '../kernels/task.js';
import { type Rng, rng } from '../sketch/random.js';
import { sourceOf } from '../sources/stored.js';
import { Cutoff } from './cutoff.js';
import { copyRows, Deflation } from './deflation.js';
import type { RankOptions } from './rank.js';
import { reveal } from './reveal.js';
import { withSlack } from './updatable-qr.js';

export type Side = 'row' | 'column';
/** A vector to append, as a column, or the index of one to remove. */
export type Change = Matrix | number;
type Edit = (factors: Deflation) => Task;

/** The factors keep their scale while ‖A‖_F stays within this factor of what it was when they were made. */
const scaleRange = 2 ** 10;

/**
 * A and W change together, as an update's last act. One that is cut short costs only the factors, which the
 * next call makes anew.
 */
export class Tracked {
  private factors: Deflation | undefined;
  /** The memory that the last A was in, where the next one is built. */
  private spare: FloatArray | undefined;
  private updates = 0;

  private constructor(
    public A: Matrix,
    public W: Matrix,
    private readonly options: Pick<RankOptions, 'rcond' | 'seed'>,
  ) {}

  /** Takes over the row-major A. */
  static *of(A: Matrix, { rcond, seed }: RankOptions): Task<Tracked> {
    const state = new Tracked(A, zeros(A, A.cols, 0), { rcond, seed });
    yield* state.moveTo(A);
    return state;
  }

  *update(side: Side, change: Change): Task {
    const { data } = this.A;
    yield* this.moveTo(yield* this.changed(side, change), (factors) => {
      if (typeof change === 'number')
        return side === 'row' ? factors.removeRow(change) : factors.removeColumn(change);
      return side === 'row' ? factors.addRow(change) : factors.addColumn(change);
    });
    this.spare = data;
  }

  /** An orthonormal basis of the null space, in new memory. */
  *basis(): Task<Matrix> {
    this.factors ??= yield* this.factor(this.A, yield* finiteNorm(this.A, 'A'), this.starts(), this.W);
    return yield* this.factors.polished();
  }

  private *changed(side: Side, change: Change): Task<Matrix> {
    const [{ A }, more] = [this, typeof change === 'number' ? -1 : 1];
    const [rows, cols] = side === 'row' ? [A.rows + more, A.cols] : [A.rows, A.cols + more];
    if (!this.spare || this.spare.length < rows * cols) this.spare = zeros(A, withSlack(rows * cols), 1).data;
    const next = view(this.spare, rows, cols, 'row');
    const [from, into] = side === 'row' ? [A, next] : [A.T, next.T];
    if (typeof change === 'number') yield* copyRows(from, into, change);
    else {
      yield* copyRows(from, into);
      yield copy(change.T, rowsOf(into, from.rows));
    }
    return next;
  }

  /** No cutoff can be finer than the rounding in the factors. */
  private rcondFor(A: Matrix): number {
    const rounding = (8 + 2 * Math.sqrt(Math.max(A.rows, A.cols))) * epsilon(A.dtype);
    return Math.max(this.options.rcond ?? defaultRcond(A), rounding);
  }

  private cutoffOf(A: Matrix, norm: number, scale: number, random: Rng): Task<Cutoff> {
    return Cutoff.of(sourceOf(A, scale), scale * norm, this.rcondFor(A), random);
  }

  /** New factors of A, around W if its null space is known. */
  private *factor(A: Matrix, norm: number, random: Rng, W?: Matrix): Task<Deflation> {
    const scale = unitScale(norm, A.dtype);
    const request = { rcond: this.rcondFor(A), vectors: true, seed: this.options.seed, random };
    const basis = W ?? ((yield* reveal(sourceOf(A, scale), request)).W as Matrix);
    return yield* Deflation.of(A, basis, scale, (yield* this.cutoffOf(A, norm, scale, random)).weight);
  }

  /** The present factors, edited to be those of A, or undefined if they are no longer good enough. */
  private *carryOver(A: Matrix, norm: number, random: Rng, edit: Edit): Task<Deflation | undefined> {
    const { factors } = this;
    if (!factors || Math.abs(Math.log(factors.scale * norm)) > Math.log(scaleRange)) return undefined;
    const cutoff = yield* this.cutoffOf(A, norm, factors.scale, random);
    this.factors = undefined;
    // A coarse cutoff could bear more wear, but the factors are to stay near the level of rounding.
    if (!factors.bears(cutoff, Math.min(this.rcondFor(A), 16 * defaultRcond(A)))) return undefined;
    yield* edit(factors);
    yield* factors.settle(sourceOf(A, factors.scale), cutoff, random);
    return factors;
  }

  private *moveTo(A: Matrix, edit?: Edit): Task {
    const [norm, random] = [yield* finiteNorm(A, 'A'), this.starts()];
    const factors =
      (edit && (yield* this.carryOver(A, norm, random, edit))) ?? (yield* this.factor(A, norm, random));
    yield progress('rank', 1, 1);
    [this.A, this.W, this.factors] = [A, factors.W, factors];
    this.updates++;
  }

  private starts(): Rng {
    return rng(this.options.seed, `rankTracker starts ${this.updates}`);
  }
}
