// A triangular factor whose columns can be moved, with a record of what that does to Q.
import { type FloatArray, newArray } from '../../core/arrays.js';
import { block, type Matrix } from '../../core/matrix.js';
import { dropTail, largestAt } from '../../core/vectors.js';
import { columnNormsOf } from '../../kernels/dense.js';
import {
  columnNorms,
  copyUpper,
  replayRotations,
  shiftColumn,
  weakestDirection,
} from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import type { Rng } from '../../sketch/random.js';

/** One replay takes at most this many rotations, or those of one move. */
const rotationsPerPage = 1 << 15;

/** The plane rotations G that have acted on R, so that the orthogonal factor is now QGᵀ. */
export class Rotations {
  private readonly pages: { numbers: Float64Array; used: number }[] = [];

  /** Keeps what `write` puts in the space for `most` rotations. It returns how many there were. */
  *record(most: number, write: (space: Float64Array) => Task<number>): Task {
    // Pages fill in order, since `most` is the same for all moves of one triangle.
    let page = this.pages.find(({ numbers, used }) => used + 3 * most <= numbers.length);
    if (!page) {
      page = {
        numbers: new Float64Array(3 * Math.max(most, Math.min(16 * most, rotationsPerPage))),
        used: 0,
      };
      this.pages.push(page);
    }
    page.used += 3 * (yield* write(page.numbers.subarray(page.used)));
  }

  /** Forgets the rotations, and keeps their memory. */
  clear(): void {
    for (const page of this.pages) page.used = 0;
  }

  /** C ← GC, or GᵀC to undo it. */
  *replay(C: Matrix, undo: boolean): Task {
    for (const { numbers, used } of undo ? this.pages.toReversed() : this.pages)
      yield replayRotations(C, numbers.subarray(0, used), undo);
  }
}

/** Moves one entry, and shifts those between by one place. */
export function shift<Entries extends Int32Array | Float64Array>(
  entries: Entries,
  from: number,
  to: number,
): Entries {
  const moved = entries[from];
  if (from < to) entries.copyWithin(from, from + 1, to + 1);
  else entries.copyWithin(to + 1, to, from);
  entries[to] = moved;
  return entries;
}

export class Triangle {
  /** One array for every pivot, since R may be very wide. */
  private lengths?: Float64Array;
  private directions?: [u: FloatArray, v: FloatArray];
  readonly rotations = new Rotations();

  constructor(
    /** Row-major, upper trapezoidal, and no taller than it is wide. */
    readonly R: Matrix,
    readonly perm: Int32Array,
    readonly random: Rng,
  ) {}

  /** Undoes every move, given the upper triangle and the order that it began with. */
  *reset(upper: Matrix, perm: Int32Array): Task {
    yield copyUpper(1, upper, this.R);
    this.perm.set(perm);
    this.rotations.clear();
  }

  /** R₁₁ for the first k columns. It is one row short if R is. */
  leading(k: number): Matrix {
    return block(this.R, 0, 0, Math.min(k, this.R.rows), k);
  }

  /** R₁₂ */
  beside(k: number): Matrix {
    return block(this.R, 0, k, k);
  }

  /** R₂₂ */
  trailing(k: number): Matrix {
    return block(this.R, k, k);
  }

  *move(from: number, to: number): Task {
    if (from === to) return;
    const { R } = this;
    shift(this.perm, from, to);
    yield* this.rotations.record(R.rows, function* (space) {
      return yield shiftColumn(R, from, to, space);
    });
  }

  /** Brings to place k the column that is longest from row k down, if `f` times it beats the one there. */
  *pivot(k: number, f = 1): Task<boolean> {
    if (k >= this.R.rows) return false;
    this.lengths ??= new Float64Array(this.R.cols);
    const lengths = this.lengths.subarray(k);
    yield columnNorms(this.trailing(k), lengths);
    const j = largestAt(lengths);
    if (!(f * lengths[j] > lengths[0])) return false;
    yield* this.move(k + j, k);
    return true;
  }

  /** Estimates of the least singular value of the first k columns, and of its vectors, which the next call overwrites. */
  *weakest(k: number): Task<{ sigma: number; u: FloatArray; v: FloatArray }> {
    const { dtype, rows } = this.R;
    this.directions ??= [newArray(dtype, rows + 1), newArray(dtype, rows + 1)];
    const [u, v] = this.directions.map((whole) => whole.subarray(0, k));
    return { sigma: yield weakestDirection(this.leading(k), this.random(), u, v), u, v };
  }

  /** The least k with ‖R₂₂‖_F ≤ limit. No more singular values than that can exceed the limit. */
  *rowsAbove(limit: number): Task<number> {
    return dropTail(yield* columnNormsOf(this.R.T), limit).rank;
  }

  /**
   * Repeats `step` until it finds nothing to do. Every exchange raises |det R₁₁| or prepares one that does,
   * so a run of steps without a gain is chasing rounding errors, and is ended.
   */
  *settle(k: number, step: () => Task<boolean>): Task {
    for (let record = Number.NEGATIVE_INFINITY, idle = 0; idle < 8 && (yield* step()); idle++) {
      let logVolume = 0;
      for (let i = 0; i < Math.min(k, this.R.rows); i++) logVolume += Math.log(Math.abs(this.R.get(i, i)));
      if (logVolume > record + 0.05) [record, idle] = [logVolume, 0];
    }
  }
}
