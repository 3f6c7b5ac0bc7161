// A file in slabs of whole rows or whole columns, each read while the one before it is in use.
import type { FloatArray } from '../core/arrays.js';
import type { Matrix } from '../core/matrix.js';
import { zeros } from '../kernels/dense.js';
import { declareInput, type Task } from '../kernels/task.js';
import type { Block, NpyFile } from './npy-file.js';
import { Transfers, type Wait } from './transfers.js';

/** Changes a slab as it arrives. */
export type Preparation = (B: Matrix, at: Block) => Task;

export class Slabs {
  readonly count: number;
  /** How many slabs have been handed out. */
  reads = 0;
  private readonly thickness: number;
  private readonly transfers = new Transfers();
  /** Slab k lies in buffer k mod 2. */
  private readonly buffers: FloatArray[] = [];
  private current?: { index: number; B: Matrix };
  private ahead?: { index: number; wait: Wait };

  constructor(
    private readonly file: NpyFile,
    readonly byRows: boolean,
    entries: number,
    private readonly prepare?: Preparation,
  ) {
    const [length, across] = byRows ? [file.rows, file.cols] : [file.cols, file.rows];
    this.thickness = Math.max(1, Math.min(length, Math.floor(entries / across)));
    this.count = across && Math.ceil(length / this.thickness);
  }

  blockAt(index: number): Block {
    const [{ rows, cols }, first] = [this.file, index * this.thickness];
    return this.byRows
      ? { i: first, j: 0, rows: Math.min(this.thickness, rows - first), cols }
      : { i: 0, j: first, rows, cols: Math.min(this.thickness, cols - first) };
  }

  /** The slab that has this row, or this column. */
  indexOf(line: number): number {
    return Math.floor(line / this.thickness);
  }

  private start(index: number): Task<Wait> {
    const [{ file }, block, { rows, cols }] = [this, this.blockAt(index), this.blockAt(0)];
    this.buffers[index % 2] ??= zeros(file, rows, cols).data;
    return this.transfers.start(file.read(block, this.buffers[index % 2]), () => file.announce(block));
  }

  /** Valid until another is asked for. */
  *get(index: number): Task<Matrix> {
    if (this.current?.index === index) return this.current.B;
    if (this.buffers.length === 0) yield declareInput(this.file.rows * this.file.cols, { copy: true });
    const wait = this.ahead?.index === index ? this.ahead.wait : yield* this.start(index);
    this.ahead =
      index + 1 < this.count ? { index: index + 1, wait: yield* this.start(index + 1) } : undefined;
    yield* wait();
    const block = this.blockAt(index);
    const B = this.file.viewOf(block, this.buffers[index % 2]);
    if (this.prepare) yield* this.prepare(B, block);
    this.reads++;
    this.current = { index, B };
    return B;
  }

  *pass(visit: (B: Matrix, at: Block) => Task): Task {
    for (let index = 0; index < this.count; index++)
      yield* visit(yield* this.get(index), this.blockAt(index));
  }
}
