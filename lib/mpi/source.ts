// A sharded matrix as a Source, for the length of one call.
import type { Matrix } from '../core/matrix.js';
import { fill } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import type { SolvesItself } from '../solve/lstsq/lstsq.js';
import { joinMeans, type Moments, momentsOf, type Standardisation, splitMean } from '../sources/moments.js';
import { DataSource, type Source } from '../sources/source.js';
import { sourceOf } from '../sources/stored.js';
import { lstsqAcross } from './lstsq.js';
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

export class ShardedSource extends DataSource implements SolvesItself {
  /** `part` is this rank's rows: `local`, or those centred. */
  constructor(
    private readonly local: Matrix,
    private readonly ranks: AcrossRanks,
    private readonly part: Source = sourceOf(local),
  ) {
    super({ ...local, rows: ranks.whole(), overRows: ranks }, { kind: 'sharded' });
  }

  override get inPlace(): Matrix | undefined {
    return this.part.inPlace;
  }

  protected override *product(X: Matrix, C: Matrix, transpose: boolean): Task {
    if (!transpose) return yield* this.part.multiply(X, C);
    if (this.part.rows > 0) yield* this.part.multiplyTranspose(X, C);
    else yield fill(C, 0, 0);
    yield* this.ranks.sum(C);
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

  measure(): Task<number> {
    return this.ranks.finiteNorm(this.local, 'A');
  }

  override *normalise(): Task<number> {
    const norm = yield* super.normalise();
    this.part.scale = this.scale;
    return norm;
  }

  *moments(): Task<Moments> {
    const { local: X, ranks } = this;
    const own =
      X.rows > 0 ? pack(X.rows, yield* momentsOf(X, 'X', ranks.first)) : new Float64Array(1 + 3 * X.cols);
    const whole = unpack(yield* reduceNumbers(ranks.call, 'moments', own, joinedMoments));
    return { ...splitMean(whole, X.dtype), norms: whole.norms };
  }

  *centred(by: Standardisation): Task<Source> {
    return new ShardedSource(this.local, this.ranks, yield* sourceOf(this.local).centred(by));
  }

  lstsq: SolvesItself['lstsq'] = (b, options) => lstsqAcross(this.local, this.ranks, b, options);
}
