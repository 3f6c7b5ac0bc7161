// The x with Cx = d and Gx ≤ h, in float64: which rows a point meets, how far it may move, and the nearest point inside.
import { asColumn, type Matrix } from '../../core/matrix.js';
import { columnNormsOf, copyOf, product } from '../../kernels/dense.js';
import { axpby, copy, frobeniusNorm, scaleColumns } from '../../kernels/native.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { indicesWhere } from '../../lowrank/select/columns.js';
import { tabulate } from './bounded.js';
import { leastDistance } from './least-distance.js';

/** A far point is projected to a few digits of its distance, so the projection is repeated from there. */
const projections = 6;

/** 'empty' comes with a proof, which is a combination of the rows that no point meets. */
type Projection = 'inside' | 'empty' | 'unsettled';

/** For each row, its target less its value at some x, and how much of that may be rounding. */
export interface Slack {
  room: Float64Array;
  rounding: Float64Array;
}

/** The rows of C and then of G, near unit length. With x = diag(units)·y, the columns of A are near unit length too. */
export class Rows {
  private constructor(
    readonly plain: Matrix,
    /** The rows for y, and their lengths. */
    readonly inUnits: Matrix,
    readonly lengths: Float64Array,
    readonly equations: number,
    readonly units: Float64Array,
    /** The relative rounding in a row. */
    readonly noise: number,
  ) {}

  static *of(plain: Matrix, equations: number, units: Float64Array, noise: number): Task<Rows> {
    const inUnits = yield* copyOf(plain);
    yield scaleColumns(inUnits, units);
    return new Rows(plain, inUnits, yield* columnNormsOf(inUnits.T), equations, units, noise);
  }

  /** ‖y‖ */
  *lengthOf(x: Matrix): Task<number> {
    return yield frobeniusNorm(asColumn(this.units.map((unit, j) => x.data[j] / unit)));
  }
}

export class Polyhedron {
  constructor(
    readonly rows: Rows,
    private readonly targets: Float64Array,
  ) {}

  /** The rounding is judged both for x and for y, and the stricter one counts. b is near unit length, which is its floor. */
  *slackAt(x: Matrix): Task<Slack> {
    const { plain, lengths, units, noise } = this.rows;
    const values = (yield* product(plain, x)).data;
    const ofY = 1 + (yield* this.rows.lengthOf(x));
    const ofX = units.reduce((a, b) => Math.min(a, b), Infinity) + (yield frobeniusNorm(x));
    return {
      room: yield* tabulate(plain.rows, (i) => this.targets[i] - values[i]),
      rounding: yield* tabulate(
        plain.rows,
        (i) => noise * (Math.abs(values[i]) + Math.min(lengths[i] * ofY, ofX)),
      ),
    };
  }

  *contains(x: Matrix): Task<boolean> {
    const { room, rounding } = yield* this.slackAt(x);
    const isBroken = (i: number) =>
      !((i < this.rows.equations ? Math.abs(room[i]) : -room[i]) <= rounding[i]);
    return (yield* indicesWhere(room.length, isBroken)).length === 0;
  }

  /** The equations, and the inequalities that x meets with equality. */
  *tightAt(x: Matrix): Task<Int32Array> {
    const { room, rounding } = yield* this.slackAt(x);
    return yield* indicesWhere(room.length, (i) => i < this.rows.equations || room[i] <= rounding[i]);
  }

  /** Adds as much of p to x as stays inside. Returns the row that stopped it, which is not one of those `held`, or −1. */
  *advance(x: Matrix, p: Matrix, held: Set<number>): Task<number> {
    const end = yield* copyOf(x);
    yield axpby(1, p, 1, end);
    const [before, after] = [yield* this.slackAt(x), yield* this.slackAt(end)];
    let [share, blocking] = [1, -1];
    yield* inSlices(after.room.length, (first, last) => {
      for (let i = first; i < last; i++) {
        if (after.room[i] >= -after.rounding[i] || held.has(i)) continue;
        const start = Math.max(0, before.room[i]);
        const reach = start / (start - after.room[i]);
        if (blocking >= 0 && reach >= share) continue;
        share = reach;
        blocking = i;
      }
    });
    yield axpby(share, p, 1, x);
    return blocking;
  }

  /**
   * Moves x to the nearest point inside that meets the `held` rows with equality, and adds the rows that it then rests on.
   * Rows that are far apart for x can be all but parallel for y, and the reverse, so the distance is tried in both.
   */
  *project(x: Matrix, held: Set<number>): Task<Projection> {
    const inY = yield* this.projectBy(this.rows.inUnits, x, held);
    return inY === 'inside' ? inY : yield* this.projectBy(this.rows.plain, x, held);
  }

  /** x and `held` change only if it gets inside. */
  private *projectBy(E: Matrix, x: Matrix, held: Set<number>): Task<Projection> {
    const { inUnits, units, noise } = this.rows;
    const [point, resting] = [yield* copyOf(x), new Set<number>()];
    for (let round = 0; !(yield* this.contains(point)); round++) {
      if (round === projections) return 'unsettled';
      const { room, rounding } = yield* this.slackAt(point);
      // Rows that leave no space between them may cross by rounding.
      const f = yield* tabulate(room.length, (i) => room[i] + (held.has(i) ? 0 : rounding[i] / 2));
      const nearest = yield* leastDistance(E, f, (i) => held.has(i), noise);
      if (!nearest) return 'empty';
      if (E === inUnits) yield scaleColumns(nearest.z.T, units);
      yield axpby(1, nearest.z, 1, point);
      for (const i of nearest.resting) resting.add(i);
    }
    yield copy(point, x);
    for (const i of yield* this.tightAt(x)) if (resting.has(i)) held.add(i);
    return 'inside';
  }
}
