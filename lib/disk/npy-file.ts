// Blocks of a .npy file. It is opened for each read, and only ever to read, so nothing needs closing.
import * as fs from 'node:fs';
import { resolve } from 'node:path';
import type { DType, FloatArray } from '../core/arrays.js';
import { type Matrix, view } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import { checkLength, decodeInPlace, dtypeFor, type StoredArray } from '../io/array/entries.js';
import { checkKind, isByColumn } from '../io/array/matrix.js';
import { withDescriptor, withFile } from '../io/bytes/file.js';
import { Input } from '../io/bytes/input.js';
import { checkDimensions, fault, withPath } from '../io/fault.js';
import { npyMagic, readNpyHeader } from '../io/npy/header.js';
import { readAhead } from '../kernels/files.js';
import type { Task } from '../kernels/task.js';
import { type Lines, readLines } from './transfers.js';

export interface Block {
  i: number;
  j: number;
  rows: number;
  cols: number;
}

const stampOf = ({ ino, size, mtimeMs }: fs.Stats): string => `${ino} ${size} ${mtimeMs}`;

export class NpyFile {
  readonly rows: number;
  readonly cols: number;
  readonly dtype: DType;
  readonly order: Order;
  private readonly itemSize: number;

  private constructor(
    readonly path: string,
    private readonly header: StoredArray,
    private readonly stamp: string,
  ) {
    [this.rows, this.cols = 1] = header.shape;
    [this.dtype, this.order] = [dtypeFor(header), isByColumn(header) ? 'col' : 'row'];
    this.itemSize = Number(header.type[1]);
  }

  static open(path: string, user = 'DiskMatrix'): Task<NpyFile> {
    return withFile(path, function* (source) {
      const input = new Input(source);
      if ((yield* input.peek(npyMagic.length)).toString('latin1') !== npyMagic)
        throw fault(`a ${user} needs a .npy file that is not compressed, and this is not one`);
      const header = yield* readNpyHeader(input);
      checkKind(header);
      checkDimensions(header.shape[0], header.shape[1] ?? 1);
      checkLength(header, yield* input.remaining(0));
      return new NpyFile(resolve(path), header, stampOf(source.stats));
    });
  }

  private linesOf({ i, j, rows, cols }: Block): Lines {
    const [first, count, start, length, stride] =
      this.order === 'row' ? [i, rows, j, cols, this.cols] : [j, cols, i, rows, this.rows];
    const { itemSize } = this;
    const position = this.header.dataStart + itemSize * (first * stride + start);
    return length === stride
      ? { position, count: 1, length: itemSize * count * length, stride: 0 }
      : { position, count, length: itemSize * length, stride: itemSize * stride };
  }

  /** The block as it will lie in `data`. */
  viewOf({ rows, cols }: Block, data: FloatArray): Matrix {
    return view(data, rows, cols, this.order);
  }

  /** Throws unless the file is still the one that was opened. */
  private check(stats: fs.Stats, isWhole = true): void {
    if (!isWhole || stampOf(stats) !== this.stamp)
      throw withPath(fault('the file has changed since it was opened; open it again'), this.path);
  }

  /** `data` may be float64 for a float32 file. */
  *read(block: Block, data: FloatArray): Task {
    const file = this;
    yield* withDescriptor(this.path, function* (descriptor) {
      const isWhole = yield* readLines(descriptor, file.linesOf(block), data);
      file.check(fs.fstatSync(descriptor), isWhole);
    });
    yield* decodeInPlace(this.header, data.subarray(0, block.rows * block.cols));
  }

  /** Asks the system to start reading the block. */
  announce(block: Block): void {
    const descriptor = fs.openSync(this.path, 'r');
    const { position, count, length, stride } = this.linesOf(block);
    for (let line = 0; line < count; line++) readAhead(descriptor, position + line * stride, length);
    fs.closeSync(descriptor);
  }
}
