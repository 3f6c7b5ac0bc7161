// A matrix with its null space, and the step from one such state to the next.
import { epsilon, type FloatArray } from '../core/arrays.js';
import { type Matrix, view } from '../core/matrix.js';
import { rowsOf } from '../core/views.js';
import { zeros } from '../kernels/dense.js';
import { finiteNorm, unitScale } from '../kernels/inputs.js';
import { copy } from '../kernels/native.js';
import { progress, type Task } from '../kernels/task.js';
import { storedMap } from '../operators/linear-map.js';
import { tilesOf } from '../operators/tiles.js';
import { stream } from '../sketch/random.js';
import { Cutoff, defaultRcond } from './cutoff.js';
import { copyRows, Deflation } from './deflation.js';
import type { RankOptions } from './rank.js';
import { type Revealed, reveal } from './reveal.js';
import { withSlack } from './updatable-qr.js';

export type Side = 'row' | 'column';
/** A vector to append, as a column, or the index of one to remove. */
export type Change = Matrix | number;

/** The factors keep their scale while ‖A‖_F stays within this factor of what it was when they were made. */
const scaleRange = 2 ** 10;

/**
 * A and W change together, as an update's last act. One that is cut short costs only the factors, which the
 * next update makes anew.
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

  private *moveTo(A: Matrix, edit?: (factors: Deflation) => Task): Task {
    const [norm, rcond, { seed }] = [yield* finiteNorm(A, 'A'), this.rcondFor(A), this.options];
    const random = stream(seed, `rankTracker starts ${this.updates}`);
    const cutoffAt = (scale: number) => Cutoff.of(storedMap(A, scale), scale * norm, rcond, random);
    let factors = this.factors;
    this.factors = undefined;

    const inRange = factors && Math.abs(Math.log(factors.scale * norm)) <= Math.log(scaleRange);
    const cutoff = factors && inRange ? yield* cutoffAt(factors.scale) : undefined;
    // A coarse cutoff could bear more wear, but W is to stay near the level of rounding.
    if (edit && cutoff && factors?.bears(cutoff, Math.min(rcond, 16 * defaultRcond(A)))) {
      yield* edit(factors);
      yield* factors.settle(storedMap(A, factors.scale), cutoff, random);
    } else {
      const scale = unitScale(norm, A.dtype);
      const { W } = (yield* reveal(tilesOf(A, scale), {
        rcond,
        vectors: true,
        seed,
        random,
      })) as Required<Revealed>;
      factors = yield* Deflation.of(A, W, scale, (yield* cutoffAt(scale)).weight);
    }
    yield progress('rank', 1, 1);
    [this.A, this.W, this.factors] = [A, factors.W, factors];
    this.updates++;
  }
}
