// What the low-rank drivers see of a file: products and blocks, each a pass over its slabs.
import { overflow } from '../core/errors.js';
import { type Matrix, view } from '../core/matrix.js';
import { block, rowsOf } from '../core/views.js';
import { zeros } from '../kernels/dense.js';
import { rejectNonFinite, unitScale } from '../kernels/inputs.js';
import { axpby, fill, frobeniusNorm, multiply, standardise } from '../kernels/native.js';
import { progress, type Task } from '../kernels/task.js';
import type { Elsewhere } from '../sources/elsewhere.js';
import type { LinearMap } from '../sources/linear-map.js';
import { joinMeans, type Mean, splitMean } from '../sources/means.js';
import type { Samples } from '../sources/samples.js';
import { type Moments, momentsOf } from '../sources/standardised.js';
import type { Tiled } from '../sources/tiles.js';
import type { NpyFile } from './npy-file.js';
import { type Preparation, Slabs } from './slabs.js';

/** From here on a slab is read at the disk's full rate, and a product with it runs at its own. */
const fullSlab = 2 ** 21;
/** Reads that are shorter than this many entries waste the disk's time. */
const longRun = 2 ** 12;

/** One call's passes over a file. */
export class Scan {
  private readonly made: Slabs[] = [];
  /** The budget, in entries. Slabs take up to a quarter. */
  private readonly budget: number;
  private readonly slabEntries: number;

  constructor(
    private readonly file: NpyFile,
    memory: number,
  ) {
    this.budget = memory / (file.dtype === 'float32' ? 4 : 8);
    this.slabEntries = Math.min(fullSlab, this.budget / 16);
  }

  private get isTall(): boolean {
    return this.file.rows >= this.file.cols;
  }

  /** Along the long side, which lets AᵀA·X take one pass, unless the file's own order reads far better. */
  private slabs(prepare?: Preparation, byRows?: boolean): Slabs {
    const { file, slabEntries } = this;
    const [long, short] = [Math.max(file.rows, file.cols), Math.min(file.rows, file.cols)];
    // Thin slabs make slow products, but unless A is far from square, reads as short as those are slower still.
    const lines = slabEntries / long;
    const inOrder = slabEntries / short < longRun && lines >= (long < 32 * short ? 1 : 32);
    const slabs = new Slabs(
      file,
      byRows ?? (inOrder ? file.order === 'row' : this.isTall),
      slabEntries,
      prepare,
    );
    this.made.push(slabs);
    return slabs;
  }

  /** scale·A, after `prepare`. */
  map(scale = 1, prepare?: Preparation, slabs = this.slabs(prepare)): LinearMap {
    const { rows, cols, dtype } = this.file;
    const by = (transpose: boolean) =>
      function* (X: Matrix, C: Matrix): Task {
        yield fill(C, 0, 0);
        yield* slabs.forEach(function* (slab, { i, j }) {
          const [B, from, to] = transpose ? [slab.T, i, j] : [slab, j, i];
          yield multiply(scale, B, rowsOf(X, from, from + B.cols), 1, rowsOf(C, to, to + B.rows));
        });
      };
    function* bothWays(X: Matrix, C: Matrix): Task {
      let image: Matrix | undefined;
      yield fill(C, 0, 0);
      yield* slabs.forEach(function* (slab) {
        const B = slabs.byRows ? slab : slab.T;
        image ??= zeros(B, B.rows, X.cols);
        const Y = view(image.data, B.rows, X.cols, 'row');
        yield multiply(scale, B, X, 0, Y);
        yield multiply(scale, B.T, Y, 1, C);
      });
    }
    const passes = () =>
      Math.ceil(this.made.reduce((sum, { reads, count }) => sum + (count && reads / count), 0));
    return {
      ...{ rows, cols, dtype, cost: 2 * rows * cols, multiply: by(false), multiplyTranspose: by(true) },
      [slabs.byRows ? 'multiplyGram' : 'multiplyOuter']: bothWays,
      disk: { room: 0.75 * this.budget, passes },
    };
  }

  private view(scale: number, prepare?: Preparation): { map: LinearMap; tiles: Tiled } {
    const [{ rows, cols, dtype, order }, first] = [this.file, this.slabs(prepare)];
    // Blocks are asked for along the long side.
    const slabs = first.byRows === this.isTall ? first : this.slabs(prepare, this.isTall);
    function* load(i: number, j: number, target: Matrix): Task {
      const [B, start, across] = slabs.byRows ? [target, i, j] : [target.T, j, i];
      for (let done = 0; done < B.rows && B.cols > 0; ) {
        const index = slabs.indexOf(start + done);
        const [slab, at] = [yield* slabs.get(index), slabs.blockAt(index)];
        const [lines, skip] = slabs.byRows ? [slab, start + done - at.i] : [slab.T, start + done - at.j];
        const count = Math.min(B.rows - done, lines.rows - skip);
        yield axpby(scale, block(lines, skip, across, count, B.cols), 0, rowsOf(B, done, done + count));
        done += count;
      }
    }
    return { map: this.map(scale, prepare, first), tiles: { rows, cols, dtype, order, load } };
  }

  /** ‖A‖_F. The same pass proves A finite. */
  *norm(): Task<number> {
    const { rows, cols, dtype } = this.file;
    let norm = 0;
    yield* this.slabs().forEach(function* (B, { i, j }) {
      norm = Math.hypot(norm, yield frobeniusNorm(B));
      if (!Number.isFinite(norm)) yield* rejectNonFinite(B, 'A', i, j);
      yield progress('read', (i + B.rows) * (j + B.cols), rows * cols);
    });
    if (!Number.isFinite(dtype === 'float32' ? Math.fround(norm) : norm))
      throw overflow('the norm of A', dtype);
    return norm;
  }

  *scaled(): ReturnType<Elsewhere['scaled']> {
    const norm = yield* this.norm();
    const scale = unitScale(norm, this.file.dtype);
    return { ...this.view(scale), scale, norm: scale * norm };
  }

  private *moments(): Task<Moments> {
    const { rows, cols, dtype } = this.file;
    const [high, low, norms] = [0, 1, 2].map(() => new Float64Array(cols));
    yield* this.slabs().forEach(function* (B, { i, j }) {
      const part = yield* momentsOf(B, 'X', i, j);
      const above: Mean = { count: i, high: high.subarray(j, j + B.cols), low: low.subarray(j, j + B.cols) };
      const { mean, link } = joinMeans(above, { ...part, count: B.rows });
      high.set(mean.high, j);
      low.set(mean.low, j);
      for (let k = 0; k < B.cols; k++) norms[j + k] = Math.hypot(norms[j + k], part.norms[k], link[k]);
      yield progress('read', (i + B.rows) * (j + B.cols), rows * cols);
    });
    return { ...splitMean({ high, low }, dtype), norms };
  }

  samples(): Samples {
    const [scan, { rows, cols, dtype }] = [this, this.file];
    return {
      ...{ rows, cols, dtype },
      moments: () => this.moments(),
      *standardised({ high, low, weights }) {
        return scan.view(1, function* (B, { j }) {
          const [h, l, w] = [high, low, weights].map((values) => values.subarray(j, j + B.cols));
          yield standardise(B, h, l, w, B);
        });
      },
    };
  }
}
