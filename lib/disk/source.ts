// A file as a Source: each product, and each sweep of blocks, is a pass over its slabs.
import { bytesPerEntry } from '../core/arrays.js';
import { longSide, shortSide } from '../core/description.js';
import { block, type Matrix, rowsOf, view } from '../core/matrix.js';
import type { FactorsItself } from '../factor/qr/qr.js';
import { zeros } from '../kernels/dense.js';
import { rejectNonFinite, representableNorm } from '../kernels/inputs.js';
import { axpby, fill, frobeniusNorm, multiply } from '../kernels/native.js';
import { done, progress, type Task } from '../kernels/task.js';
import { tuning } from '../kernels/tuning.js';
import type { SolvesItself } from '../solve/lstsq/lstsq.js';
import {
  joinMeans,
  type Mean,
  type Moments,
  momentsOf,
  type Standardisation,
  splitMean,
  standardiseBlock,
} from '../sources/moments.js';
import { DataSource, type GramProduct, type Source } from '../sources/source.js';
import { lstsqOnDisk } from './lstsq.js';
import type { NpyFile } from './npy-file.js';
import { addBlockProduct, qrOnDisk } from './qr.js';
import { type Preparation, Slabs } from './slabs.js';
import type { Resources } from './tiling.js';

/** Slabs take up to a quarter of the memory, and the drivers may have the rest. */
const slabShare = 1 / 16;
const driverShare = 3 / 4;

/** Along the long side, which lets AᵀAX take one pass, unless the file's own order reads far better. */
function readsByRows(file: NpyFile, slabEntries: number): boolean {
  // Thin slabs make slow products, but unless A is far from square, reads as short as those are slower still.
  const lines = slabEntries / longSide(file);
  const inOrder =
    slabEntries / shortSide(file) < tuning.longRun &&
    lines >= (longSide(file) < 32 * shortSide(file) ? 1 : 32);
  return inOrder ? file.order === 'row' : file.rows >= file.cols;
}

export class DiskSource extends DataSource implements FactorsItself, SolvesItself {
  private readonly slabEntries: number;
  private readonly byRows: boolean;
  private forProducts: Slabs | undefined;
  private forBlocks: Slabs | undefined;

  /** `prepare` changes each slab as it arrives. `made` has the slabs of all of one call's passes. */
  constructor(
    private readonly file: NpyFile,
    private readonly resources: Resources,
    private readonly prepare?: Preparation,
    private readonly made: Slabs[] = [],
  ) {
    const entries = resources.memory / bytesPerEntry(file.dtype);
    const slabEntries = Math.min(tuning.fullSlab, slabShare * entries);
    const byRows = readsByRows(file, slabEntries);
    super(file, { kind: 'disk', memory: driverShare * entries, onePass: byRows === file.rows >= file.cols });
    this.slabEntries = slabEntries;
    this.byRows = byRows;
  }

  override get passes(): number {
    return Math.ceil(this.made.reduce((sum, { reads, count }) => sum + (count && reads / count), 0));
  }

  private newSlabs(byRows = this.byRows): Slabs {
    this.made.push(new Slabs(this.file, byRows, this.slabEntries, this.prepare));
    return this.made[this.made.length - 1];
  }

  private get slabs(): Slabs {
    this.forProducts ??= this.newSlabs();
    return this.forProducts;
  }

  protected override *product(X: Matrix, C: Matrix, transpose: boolean): Task {
    yield fill(C, 0, 0);
    yield* this.slabs.pass((B, at) => addBlockProduct(this.scale, B, at, X, C, transpose));
  }

  override gramProduct(transpose = false): GramProduct {
    return this.byRows === transpose
      ? super.gramProduct(transpose)
      : (X, C) => this.inOnePass(X, C, transpose);
  }

  private *inOnePass(X: Matrix, C: Matrix, transpose: boolean): Task {
    const { scale } = this;
    let image: Matrix | undefined;
    this.productsTaken += 2;
    yield fill(C, 0, 0);
    yield* this.slabs.pass(function* (slab) {
      const B = transpose ? slab.T : slab;
      image ??= zeros(B, B.rows, X.cols);
      const Y = view(image.data, B.rows, X.cols, 'row');
      yield multiply(scale, B, X, 0, Y);
      yield multiply(scale, B.T, Y, 1, C);
    });
  }

  /** Blocks are asked for along the long side. */
  override *load(i: number, j: number, target: Matrix): Task {
    const tall = this.rows >= this.cols;
    this.forBlocks ??= this.byRows === tall ? this.slabs : this.newSlabs(tall);
    const slabs = this.forBlocks;
    const [B, start, across] = tall ? [target, i, j] : [target.T, j, i];
    for (let done = 0; done < B.rows && B.cols > 0; ) {
      const index = slabs.indexOf(start + done);
      const slab = yield* slabs.get(index);
      const lines = tall ? slab : slab.T;
      const skip = start + done - slabs.blockAt(index)[tall ? 'i' : 'j'];
      const count = Math.min(B.rows - done, lines.rows - skip);
      yield axpby(this.scale, block(lines, skip, across, count, B.cols), 0, rowsOf(B, done, done + count));
      done += count;
    }
  }

  *measure(row = 0): Task<number> {
    const { rows, cols, dtype } = this;
    let norm = 0;
    yield* this.newSlabs().pass(function* (B, { i, j }) {
      norm = Math.hypot(norm, yield frobeniusNorm(B));
      if (!Number.isFinite(norm)) yield* rejectNonFinite(B, 'A', row + i, j);
      yield progress('read', (i + B.rows) * (j + B.cols), rows * cols);
    });
    return representableNorm(norm, 'A', dtype);
  }

  *moments(row = 0): Task<Moments> {
    const { rows, cols, dtype } = this;
    const [high, low, norms] = [0, 1, 2].map(() => new Float64Array(cols));
    yield* this.newSlabs().pass(function* (B, { i, j }) {
      const part = yield* momentsOf(B, 'X', row + i, j);
      const above: Mean = { count: i, high: high.subarray(j, j + B.cols), low: low.subarray(j, j + B.cols) };
      const { mean, link } = joinMeans(above, { ...part, count: B.rows });
      high.set(mean.high, j);
      low.set(mean.low, j);
      for (let k = 0; k < B.cols; k++) norms[j + k] = Math.hypot(norms[j + k], part.norms[k], link[k]);
      yield progress('read', (i + B.rows) * (j + B.cols), rows * cols);
    });
    return { ...splitMean({ high, low }, dtype), norms };
  }

  centred(by: Standardisation): Task<Source> {
    const standardise: Preparation = function* (B, { j }) {
      yield standardiseBlock(B, by, j, B);
    };
    return done(new DiskSource(this.file, this.resources, standardise, this.made));
  }

  qr: FactorsItself['qr'] = (options) => qrOnDisk(this.file, this.resources, options);
  lstsq: SolvesItself['lstsq'] = (b, options) => lstsqOnDisk(this.file, this.resources, b, options);
}
