// A matrix on a two-dimensional grid of ranks, with square blocks dealt out in turn along both sides.
//
// A factorization may take the rows in any order. So a row of the grid keeps a run of the matrix's rows, and only
// numbers them as if they had been dealt out in turn. That spares most pairs of ranks a message.
import { asColumn, block, columnsOf, type Matrix, rowsOf } from '../../core/matrix.js';
import type { Order } from '../../core/options.js';
import { columnNormsOf, copyOf, zeros } from '../../kernels/dense.js';
import { unitScale } from '../../kernels/inputs.js';
import { copy, copyUpper, fill, frobeniusNorm, scaleColumns } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { denseColumns } from '../../sources/columns.js';
import type { Source } from '../../sources/source.js';
import { place } from '../addon.js';
import type { Call } from '../call.js';
import { Cyclic, type Dealing, indicesOf, type Runs } from '../dealing.js';
import { Group } from '../group.js';
import type { Grid } from '../model.js';
import { gatherWhole, redeal } from '../redeal.js';
import { norms, sums } from '../reductions.js';

/** The rows or the columns, with the ranks among which they are dealt out. */
export class Side extends Cyclic {
  readonly own: Int32Array;

  constructor(
    length: number,
    size: number,
    readonly group: Group,
  ) {
    super(length, group.size, size);
    this.own = indicesOf(this, group.index);
  }

  /** How many of this rank's indices are below `index`, which is the place of that one if the rank has it. */
  before(index: number): number {
    return this.count(this.group.index, index);
  }

  holds(index: number): boolean {
    return this.owner(index) === this.group.index;
  }
}

export class Tiles {
  private constructor(
    readonly local: Matrix,
    readonly rows: Side,
    readonly cols: Side,
  ) {}

  static *of(call: Call, own: Source, from: Dealing, grid: Grid, order?: Order): Task<Tiles> {
    const [i, j] = [Math.floor(place.rank / grid.cols), place.rank % grid.cols];
    const rows = new Side(from.rows.length, grid.block, new Group(call, grid.rows, (k) => k * grid.cols + j));
    const cols = new Side(from.cols.length, grid.block, new Group(call, grid.cols, (k) => i * grid.cols + k));
    return new Tiles(yield* redeal(call, own, from, { rows: rows.asRuns(), cols }, order), rows, cols);
  }

  /** A grid of this rank alone, which sends no message. */
  static alone(call: Call, M: Matrix, size: number): Tiles {
    const group = new Group(call, 1, () => place.rank);
    return new Tiles(M, new Side(M.rows, size, group), new Side(M.cols, size, group));
  }

  get call(): Call {
    return this.rows.group.call;
  }

  get T(): Tiles {
    return new Tiles(this.local.T, this.cols, this.rows);
  }

  /** That of the leading columns, with the rows in the order in which they came. */
  dealing(cols: number): Dealing<Runs> {
    return { rows: this.rows.asRuns(), cols: new Cyclic(cols, this.cols.parts, this.cols.block) };
  }

  /** This rank's part of the rows from i on, and of the columns from j to `end`. */
  from(i: number, j: number, end = this.cols.length): Matrix {
    return columnsOf(rowsOf(this.local, this.rows.before(i)), this.cols.before(j), this.cols.before(end));
  }

  /** The square at (k, k), on the rank that holds it. */
  diagonalBlock(k: number, size: number): Matrix | undefined {
    if (!(this.rows.holds(k) && this.cols.holds(k))) return undefined;
    return rowsOf(this.from(k, k, k + size), 0, size);
  }

  /** Calls body(first index, size) for each block below `end`. */
  *forEachBlock(end: number, body: (k: number, size: number) => Task, backwards = false): Task {
    const { block: size } = this.rows;
    const starts = Array.from({ length: Math.ceil(end / size) }, (_, step) => step * size);
    for (const k of backwards ? starts.reverse() : starts) yield* body(k, Math.min(size, end - k));
  }

  /** A number for every column, on every rank, from each rank's numbers for its own part. */
  *ofColumns(own: ArrayLike<number>, by = sums): Task<Float64Array> {
    const all = new Float64Array(this.cols.length);
    for (const [at, j] of this.cols.own.entries()) all[j] = own[at];
    const [column] = yield* this.rows.group.allReduce([asColumn(all)], by);
    return (yield* this.cols.group.allReduce([column], by))[0].data as Float64Array;
  }

  *columnNorms(): Task<Float64Array> {
    return yield* this.ofColumns(yield* columnNormsOf(this.local), norms);
  }

  *diagonal(length: number): Task<Float64Array> {
    const { rows, local } = this;
    const entryOf = (j: number, at: number) =>
      j < length && rows.holds(j) ? local.get(rows.before(j), at) : 0;
    return (yield* this.ofColumns(Float64Array.from(this.cols.own, entryOf))).subarray(0, length);
  }

  /** The Frobenius norm of the rows and columns from k on. */
  *trailingNorm(k: number): Task<number> {
    const own = asColumn(Float64Array.of(yield frobeniusNorm(this.from(k, k))));
    return (yield* this.cols.group.allReduce(yield* this.rows.group.allReduce([own], norms), norms))[0]
      .data[0];
  }

  /** Multiplies the leading columns by these factors. */
  *scaleColumns(factors: Float64Array): Task {
    const own = this.cols.own.subarray(0, this.cols.before(factors.length));
    yield scaleColumns(
      columnsOf(this.local, 0, own.length),
      Float64Array.from(own, (j) => factors[j]),
    );
  }

  /** Brings each column near unit length by a power of two. Returns those. */
  *balanceColumns(): Task<Float64Array> {
    const scales = (yield* this.columnNorms()).map((length) => unitScale(length, this.local.dtype));
    yield* this.scaleColumns(scales);
    return scales;
  }

  /** A copy of the upper trapezoid of the leading rows. */
  *upper(count: number): Task<Tiles> {
    const rows = new Side(count, this.rows.block, this.rows.group);
    const R = new Tiles(yield* copyOf(rowsOf(this.local, 0, rows.own.length)), rows, this.cols);
    yield* R.forEachBlock(count, function* (k, size) {
      const square = R.diagonalBlock(k, size);
      if (square) yield copyUpper(1, square, square);
      yield fill(R.from(k + size, k, k + size), 0, 0);
    });
    return R;
  }

  /** The same whole, by rows, on every rank. */
  *wholeUpper(count: number): Task<Matrix> {
    const R = yield* this.upper(count);
    return yield* gatherWhole(this.call, R.local, R);
  }

  /** Moves the chosen rows to the block that starts at k, and the rows that were there to their places. So it does in `order`. */
  *bringRowsForward(k: number, chosen: Int32Array, order: Int32Array): Task {
    const { rows, local } = this;
    const rowAt = (i: number) => block(local, rows.before(i), 0, 1);
    const vacated = chosen.filter((i) => i >= k + chosen.length);
    const displaced = chosen.map((_, at) => k + at).filter((i) => !chosen.includes(i));
    const arrivals = chosen.map((i) => order[i]);
    for (const [at, i] of vacated.entries()) order[i] = order[displaced[at]];
    order.set(arrivals, k);

    const own = zeros(local, chosen.length, local.cols, local.order);
    for (const [at, i] of chosen.entries()) if (rows.holds(i)) yield copy(rowAt(i), rowsOf(own, at, at + 1));
    const [gathered] = yield* rows.group.reduce(rows.owner(k), [own], sums);
    const leaving: Matrix[] = [];
    if (rows.holds(k)) {
      const places = displaced.map((i) => rows.before(i));
      leaving.push((yield* denseColumns(local.T, places)).T);
      yield copy(gathered, rowsOf(this.from(k, 0), 0, chosen.length));
    }
    const [left] = yield* rows.group.broadcast(rows.owner(k), leaving);
    for (const [at, i] of vacated.entries())
      if (rows.holds(i)) yield copy(rowsOf(left, at, at + 1), rowAt(i));
  }
}
