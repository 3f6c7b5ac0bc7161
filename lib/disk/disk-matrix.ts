// A .npy file as a matrix, of which only a part is in memory at any time.
import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import type { DType } from '../core/arrays.js';
import { satisfying } from '../core/checks.js';
import { badOption, invalidType } from '../core/errors.js';
import type { Matrix, MatrixLike } from '../core/matrix.js';
import { type ResultOptions, type RunOptions, readOptions, runChecks } from '../core/options.js';
import { asPath } from '../io/path.js';
import { rejectOverflow } from '../kernels/inputs.js';
import { frobeniusNorm } from '../kernels/native.js';
import { runAsync, runSync } from '../kernels/runners.js';
import type { Task } from '../kernels/task.js';
import { byMap, type CheckedOperator, checkedOperator, type Multiplier } from '../sources/implicit.js';
import { type OnDisk, openSource } from '../sources/input.js';
import type { DataSource } from '../sources/source.js';
import { NpyFile } from './npy-file.js';
import { DiskSource } from './source.js';
import type { Resources } from './tiling.js';

/** The options of `DiskMatrix.open`. */
export interface DiskMatrixOptions extends RunOptions {
  /** The bytes that one call may use for this matrix. Default 256e6. */
  memory?: number | undefined;
  /** The folder for the scratch files of `qr` and `lstsq`. Default: the system's. */
  scratch?: string | URL | undefined;
}

const checks = {
  ...runChecks,
  memory: satisfying(
    'a number of bytes, 16384 or more',
    (value) => Number.isFinite(value) && (value as number) >= 16_384,
  ),
  scratch: satisfying('the path of a folder', (value) => !!asPath(value)),
};

/** A .npy file that is read a part at a time, so that it may be larger than memory. Make one with `DiskMatrix.open`. */
export class DiskMatrix implements CheckedOperator, OnDisk {
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  readonly dtype: DType;
  readonly #products: CheckedOperator;
  readonly #newSource: () => DataSource;

  /** Use `DiskMatrix.open`. */
  private constructor(file: unknown, resources: unknown) {
    if (!(file instanceof NpyFile))
      throw badOption('DiskMatrix has no public constructor: use DiskMatrix.open(path)');
    ({ rows: this.rows, cols: this.cols, dtype: this.dtype } = file);
    const open = () => new DiskSource(file, resources as Resources);
    const multiply: Multiplier = function* (...args) {
      const C = yield* byMap(open())(...args);
      // Only a bad product is worth the pass that finds the entry at fault.
      if (!Number.isFinite(yield frobeniusNorm(C))) yield* open().measure();
      yield* rejectOverflow(C, 'the product');
      return C;
    };
    this.#products = checkedOperator(file, multiply, 'row');
    this.#newSource = open;
  }

  [openSource](): DataSource {
    return this.#newSource();
  }

  static *#open(source: unknown, options?: DiskMatrixOptions): Task<DiskMatrix> {
    const { memory = 256e6, scratch = tmpdir() } = readOptions('DiskMatrix.open', options, checks);
    const path = asPath(source);
    if (!path) throw invalidType('the path', 'a string or a file: URL', source);
    return new DiskMatrix(yield* NpyFile.open(path), { memory, scratch: resolve(asPath(scratch) as string) });
  }

  /** Reads the header alone. The file is never written, and nothing needs closing. */
  static open(path: string | URL, options?: DiskMatrixOptions): DiskMatrix {
    return runSync(DiskMatrix.#open(path, options), options);
  }

  /** `open`, leaving the event loop free. */
  static openAsync(path: string | URL, options?: DiskMatrixOptions): Promise<DiskMatrix> {
    return runAsync(DiskMatrix.#open(path, options), options);
  }

  apply(X: MatrixLike, options?: ResultOptions): Matrix {
    return this.#products.apply(X, options);
  }

  applyAsync(X: MatrixLike, options?: ResultOptions): Promise<Matrix> {
    return this.#products.applyAsync(X, options);
  }

  applyTranspose(X: MatrixLike, options?: ResultOptions): Matrix {
    return this.#products.applyTranspose(X, options);
  }

  /** `applyTranspose`, leaving the event loop free. */
  applyTransposeAsync(X: MatrixLike, options?: ResultOptions): Promise<Matrix> {
    return this.#products.applyTransposeAsync(X, options);
  }
}
