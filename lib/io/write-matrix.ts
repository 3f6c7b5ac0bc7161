import { boolean, isObject, oneOf, satisfying } from '../core/checks.js';
import { badOption, badShape, invalidType, shapeOf } from '../core/errors.js';
import { Matrix, type MatrixLike, readStored } from '../core/matrix.js';
import { type Checks, type RunOptions, readOptions, runChecks } from '../core/options.js';
import type { VectorLike } from '../core/vectors.js';
import type { Stored } from '../kernels/inputs.js';
import { vectorAsColumn } from '../kernels/inputs.js';
import { runAsync, runSync } from '../kernels/runners.js';
import { done, paced, progress, type Task } from '../kernels/task.js';
import { gzipped } from './bytes/gzip.js';
import { type Content, type OutputStream, toBuffer, toFile, toStream } from './bytes/output.js';
import { csvEncoder, type Encoder, mtxEncoder, npyEncoder, type TextColumn } from './encoders.js';
import { delimiters } from './options.js';
import { asPath, extensionOf } from './path.js';

const formats = ['mtx', 'npy', 'csv'] as const;
type Format = (typeof formats)[number];

/** The options of `writeMatrix`: the format, and the names that a CSV file gets. */
export interface WriteOptions extends RunOptions {
  /** Default: by the path's extension. Without a path, 'csv' if names are given, 'mtx' if sparse, else 'npy'. */
  format?: 'mtx' | 'npy' | 'csv' | undefined;
  /** Default: whether the path ends in .gz. */
  gzip?: boolean | undefined;
  /** CSV only, as are the rest. Default: a tab for .tsv, else a comma. */
  delimiter?: ',' | ';' | '\t' | '|' | ' ' | undefined;
  columnNames?: readonly string[] | undefined;
  rowNames?: readonly string[] | undefined;
  /** Columns of text, which are written before the numbers. */
  labels?: readonly { name?: string; values: readonly string[] }[] | undefined;
}

const isStrings = (value: unknown) =>
  Array.isArray(value) && value.findIndex((item) => typeof item !== 'string') < 0;
const isTextColumn = (value: unknown) =>
  isObject(value) && isStrings(value.values) && typeof (value.name ?? '') === 'string';

const checks: Checks<WriteOptions> = {
  ...runChecks,
  format: oneOf(...formats),
  gzip: boolean,
  delimiter: oneOf(...delimiters),
  columnNames: satisfying('an array of strings', isStrings),
  rowNames: satisfying('an array of strings', isStrings),
  labels: satisfying(
    'an array of { name, values }, all strings',
    (value) => Array.isArray(value) && value.every(isTextColumn),
  ),
};

function formatFor(path: string | undefined, A: Stored, settings: WriteOptions): Format {
  const csvOnly = ['delimiter', 'columnNames', 'rowNames', 'labels'].find((name) => name in settings);
  const extension = extensionOf(path)?.replace(/^(tsv|txt)$/, 'csv');
  const natural = csvOnly ? 'csv' : A instanceof Matrix ? 'npy' : 'mtx';
  const format =
    settings.format ?? (extension === undefined ? natural : formats.find((name) => name === extension));
  if (!format)
    throw badOption(`${path}: the name must end in .npy, .mtx, .csv or .tsv, or format must be given`);
  if (csvOnly && format !== 'csv')
    throw badOption(`the option '${csvOnly}' is for CSV, but the format is '${format}'`);
  return format;
}

function tableEncoder(A: Matrix, path: string | undefined, settings: WriteOptions): Encoder {
  const {
    columnNames,
    rowNames,
    labels = [],
    delimiter = extensionOf(path) === 'tsv' ? '\t' : ',',
  } = settings;
  const checkLength = (name: string, list: readonly string[] | undefined, length: number) => {
    if (list && list.length !== length)
      throw badShape(
        `${name} must have ${length} entries for a ${shapeOf(A)} matrix; received ${list.length}`,
      );
  };
  checkLength('columnNames', columnNames, A.cols);
  checkLength('rowNames', rowNames, A.rows);
  for (const [k, { values }] of labels.entries()) checkLength(`labels[${k}].values`, values, A.rows);
  if (A.cols === 0) throw badShape(`CSV cannot hold a ${shapeOf(A)} matrix; write it as .npy`);
  // readMatrix gives the row names among the labels too.
  const repeated = labels[0]?.values.every((value, i) => value === rowNames?.[i]);
  const texts: readonly TextColumn[] = rowNames && !repeated ? [{ values: rowNames }, ...labels] : labels;
  if (texts.length === 0 && columnNames?.[0] === '')
    throw badOption('columnNames[0] must not be empty: in CSV, that marks a column of row names');
  return csvEncoder(A, delimiter, columnNames, texts);
}

/** `part` places the source among the row-major blocks of a larger matrix, whose header only the first writes. */
function* contentOf(
  source: unknown,
  path: string | undefined,
  settings: WriteOptions,
  part?: { rows: number; isFirst: boolean },
): Task<Content> {
  const vector = yield* vectorAsColumn(source, 'A');
  const A = vector ?? (yield* paced(readStored(source, 'A')));
  const format = formatFor(path, A, settings);
  let encoder: Encoder;
  if (format === 'mtx') encoder = mtxEncoder(A);
  else if (A instanceof Matrix)
    encoder = format === 'npy' ? npyEncoder(A, !!vector, part?.rows) : tableEncoder(A, path, settings);
  else throw badOption(`a SparseMatrix is written as 'mtx', not '${format}'; Matrix.from(A) makes it dense`);

  return function* (write) {
    const { header, entries, step } = encoder;
    if (header.length > 0 && (part?.isFirst ?? true)) yield* write(header);
    for (let start = 0; start < entries; start += step) {
      // The caller may have transferred the data meanwhile.
      yield* paced(readStored(A, 'A'));
      const end = Math.min(entries, start + step);
      yield* write(encoder.encode(start, end));
      if (!part) yield progress('write', end, entries);
    }
  };
}

function isStream(value: unknown): value is OutputStream {
  return (
    isObject(value) && (typeof value.getWriter === 'function' || (!!value.write && !!value.end && !!value.on))
  );
}

function* deliver(
  target: unknown,
  settings: WriteOptions,
  streams: boolean,
  make: (path: string | undefined) => Task<Content>,
): Task<unknown> {
  const path = asPath(target);
  function* content(): Task<Content> {
    const plain = yield* make(path);
    return (settings.gzip ?? /\.gz$/i.test(path ?? '')) ? gzipped(plain) : plain;
  }
  if (path) return yield* toFile(path, yield* content());
  if (target === null) return yield* toBuffer(yield* content());
  if (streams && isStream(target)) return yield* toStream(target, content(), settings.signal);
  throw invalidType(
    'the target',
    'a path, null for a buffer, or in writeMatrixAsync a writable stream',
    target,
  );
}

function* writeTask(
  target: unknown,
  A: unknown,
  options: WriteOptions | undefined,
  streams: boolean,
): Task<unknown> {
  const settings = readOptions('writeMatrix', options, checks);
  return yield* deliver(target, settings, streams, (path) => contentOf(A, path, settings));
}

export type Emit = (block: Matrix, layout: WriteOptions) => Task;

/** Writes `rows` rows as .npy or CSV, from row-major blocks that `produce` makes in turn. */
export function writeBlocksAsync(
  target: string | OutputStream,
  rows: number,
  produce: (emit: Emit) => Task,
  options: WriteOptions,
): Promise<unknown> {
  let blocks = 0;
  const make = (path: string | undefined) =>
    done<Content>((write) =>
      produce(function* (block, layout) {
        yield* (yield* contentOf(block, path, layout, { rows, isFirst: blocks++ === 0 }))(write);
      }),
    );
  return runAsync(deliver(target, options, true, make), options);
}

/** Writes a matrix or a vector as .npy, Matrix Market or CSV. With null for the path, it returns the bytes. */
export function writeMatrix(path: string | URL, A: MatrixLike | VectorLike, options?: WriteOptions): void;
export function writeMatrix(path: null, A: MatrixLike | VectorLike, options?: WriteOptions): Uint8Array;
export function writeMatrix(target: unknown, A: unknown, options?: WriteOptions): unknown {
  return runSync(writeTask(target, A, options, false), options);
}

/** Like `writeMatrix`, but lets the event loop run. It also writes to a Node or web stream, which it ends. */
export function writeMatrixAsync(
  target: string | URL | OutputStream,
  A: MatrixLike | VectorLike,
  options?: WriteOptions,
): Promise<void>;
export function writeMatrixAsync(
  target: null,
  A: MatrixLike | VectorLike,
  options?: WriteOptions,
): Promise<Uint8Array>;
export function writeMatrixAsync(target: unknown, A: unknown, options?: WriteOptions): Promise<unknown> {
  return runAsync(writeTask(target, A, options, true), options);
}
