// A sharded matrix as a Source, for the length of one call.
import type { Storage } from '../core/description.js';
import { badOption, badShape, shapeOf } from '../core/errors.js';
import type { Matrix } from '../core/matrix.js';
import type { Stored } from '../kernels/inputs.js';
import { fill } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { multiplyBy } from '../sources/linear-map.js';
import { joinMeans, type Moments, type Standardisation, splitMean } from '../sources/moments.js';
import { DataSource, type Source } from '../sources/source.js';
import type { Call } from './call.js';
import { byRows, type Dealing, Runs } from './dealing.js';
import type { Job } from './model.js';
import { type AcrossRanks, byEntries, reduceNumbers } from './reductions.js';

/** The count of rows, then the two parts of the mean and the norms. */
function unpack(values: Float64Array) {
  const n = (values.length - 1) / 3;
  const [high, low, norms] = [0, 1, 2].map((part) => values.subarray(1 + part * n, 1 + (part + 1) * n));
  return { count: values[0], high, low, norms };
}

const pack = (count: number, { high, low, norms }: Moments) =>
  Float64Array.from([count, ...high, ...low, ...norms]);

const joinedMoments = byEntries((lower, upper) => {
  const [a, b] = [unpack(lower), unpack(upper)];
  if (a.count === 0 || b.count === 0) return a.count === 0 ? upper : lower;
  const { mean, link } = joinMeans(a, b);
  return pack(mean.count, { ...mean, norms: link.map((gap, j) => Math.hypot(a.norms[j], b.norms[j], gap)) });
});

/** With `axis` 1 the columns are dealt out, and it has no products. */
export class Shards<Part extends Source = DataSource> extends DataSource {
  /** `part` is what this rank holds. `storage` is alike on all ranks, since they must all make the same plan. */
  constructor(
    readonly part: Part,
    readonly ranks: AcrossRanks,
    storage: Storage,
    readonly axis: 0 | 1 = 0,
  ) {
    const { rows, cols, dtype, order } = part;
    const dealt = axis === 0 ? { rows: ranks.whole(), overRows: ranks } : { cols: ranks.whole() };
    super({ rows, cols, dtype, order, ...dealt }, storage);
    this.scale = part.scale;
  }

  get call(): Call {
    return this.ranks.call;
  }

  get dealing(): Dealing<Runs> {
    const { runs } = this.ranks;
    return this.axis === 0 ? byRows(runs, this.cols) : { rows: new Runs([this.rows]), cols: runs };
  }

  /** For the model. */
  get job(): Job {
    return { rows: this.rows, cols: this.cols, ranks: this.ranks.runs.parts };
  }

  /** The R of a wide matrix is as large as the matrix, and every rank would hold it. */
  requireTall(): void {
    if (this.rows < this.cols)
      throw badShape(
        `a sharded A must have at least as many rows as columns for this call; received ${shapeOf(this)}`,
      );
  }

  /** `what` needs a rank to hold as much as its shard. */
  requireMemory(what: string): void {
    if (this.storage.kind === 'disk')
      throw badOption(`${what} needs every shard in memory, and this ShardedMatrix has a DiskMatrix`);
  }

  /** A part that has been centred or converted is never measured or centred again. */
  private get data(): DataSource {
    return this.part as Source as DataSource;
  }

  override get stored(): Stored | undefined {
    return this.data.stored;
  }

  override get inPlace(): Matrix | undefined {
    return this.part.inPlace;
  }

  /** The same ranks' parts of another matrix. */
  over<Other extends Source>(part: Other): Shards<Other> {
    return new Shards(part, this.ranks, this.storage);
  }

  override *inFloat64(): Task<Source> {
    return this.over(yield* this.part.inFloat64());
  }

  protected override *product(X: Matrix, C: Matrix, transpose: boolean): Task {
    if (this.part.rows > 0) yield* multiplyBy(this.part, X, C, transpose);
    else yield fill(C, 0, 0);
    if (transpose) yield* this.ranks.sum(C);
  }

  /** Every rank takes the same way, since they must all join the same sums. */
  override *gramInOnePass(X: Matrix, C: Matrix, transpose: boolean): Task<boolean> {
    if (transpose) return false;
    yield* this.part.gramProduct()(X, C);
    yield* this.ranks.sum(C);
    return true;
  }

  override load(i: number, j: number, B: Matrix): Task {
    return this.part.load(i, j, B);
  }

  *measure(): Task<number> {
    const { first } = this.ranks;
    const own = yield* this.axis === 0 ? this.data.measure(first) : this.data.measure(0, first);
    return yield* this.ranks.wholeNorm(own, 'A', this.dtype);
  }

  override *normalise(): Task<number> {
    const norm = yield* super.normalise();
    this.part.scale = this.scale;
    return norm;
  }

  *moments(): Task<Moments> {
    const { data, ranks } = this;
    const own =
      data.rows > 0 ? pack(data.rows, yield* data.moments(ranks.first)) : new Float64Array(1 + 3 * data.cols);
    const whole = unpack(yield* reduceNumbers(ranks.call, 'moments', own, joinedMoments));
    return { ...splitMean(whole, this.dtype), norms: whole.norms };
  }

  *centred(by: Standardisation): Task<Source> {
    return this.over(yield* this.data.centred(by));
  }
}
