import { fileURLToPath } from 'node:url';
import { boolean, oneOf } from '../core/checks.js';
import { badOption, invalidType } from '../core/errors.js';
import type { Matrix } from '../core/matrix.js';
import { type Checks, type RunOptions, readOptions, runChecks } from '../core/options.js';
import type { SparseMatrix } from '../core/sparse.js';
import { runAsync, runSync } from '../kernels/runners.js';
import type { Task } from '../kernels/task.js';
import { readCsv } from './csv.js';
import { delimiters } from './csv-delimiter.js';
import { withFile } from './file.js';
import { formatOf, formats } from './format.js';
import { readMtx } from './mtx.js';
import { readNpy } from './npy.js';
import { asText } from './text.js';

export interface ReadOptions extends RunOptions {
  /** Default: what the first bytes say, else what a name ending in .mtx or .npy says, else 'csv'. */
  format?: 'mtx' | 'npy' | 'csv';
  /** CSV only. A space stands for any run of spaces and tabs. Default: detected. */
  delimiter?: ',' | ';' | '\t' | ' ';
  /** CSV only: whether the first line names the columns. Default: detected. */
  header?: boolean;
}

export interface MatrixFile {
  /** Sparse for a Matrix Market coordinate file, and otherwise dense. */
  matrix: Matrix | SparseMatrix;
  /** One for each column of `matrix`, if the file has a header. */
  columnNames?: string[];
  /** One for each row, if the file's first column holds names. */
  rowNames?: string[];
}

const checks: Checks<ReadOptions> = {
  ...runChecks,
  format: oneOf(...formats),
  delimiter: oneOf(...delimiters),
  header: boolean,
};

function toPath(path: unknown): string {
  if (path instanceof URL && path.protocol === 'file:') return fileURLToPath(path);
  if (typeof path !== 'string') throw invalidType('path', 'a string or a file: URL', path);
  return path.startsWith('file://') ? fileURLToPath(path) : path;
}

function* readTask(path: unknown, options?: ReadOptions): Task<MatrixFile> {
  const settings = readOptions('readMatrix', options, checks);
  return yield* withFile<MatrixFile>(toPath(path), function* (input) {
    const file = yield* asText(input);
    const format = formatOf(file, settings.format);
    if (format === 'csv') return yield* readCsv(file, settings);
    const csvOnly = ['delimiter', 'header'].find((name) => name in settings);
    if (csvOnly) throw badOption(`the option '${csvOnly}' is for CSV, but the format is '${format}'`);
    return { matrix: format === 'npy' ? yield* readNpy(file) : yield* readMtx(file) };
  });
}

/** Reads a matrix from a .npy, Matrix Market or CSV file. */
export function readMatrix(path: string | URL, options?: ReadOptions): MatrixFile {
  return runSync(readTask(path, options), options);
}

export function readMatrixAsync(path: string | URL, options?: ReadOptions): Promise<MatrixFile> {
  return runAsync(readTask(path, options), options);
}
