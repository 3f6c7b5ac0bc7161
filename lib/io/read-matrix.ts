// readMatrix: checks the options, finds the format, and deals with missing cells once its reader is done.
import { boolean, integer, oneOf, satisfying } from '../core/checks.js';
import { type Checks, readOptions, runChecks } from '../core/options.js';
import { runAsync, runSync } from '../kernels/runners.js';
import type { Task } from '../kernels/task.js';
import { tuning } from '../kernels/tuning.js';
import type { Input } from './bytes/input.js';
import { type Origin, withSource } from './bytes/origin.js';
import { fault } from './fault.js';
import { binaryFormat, detectFormat, isText, magicLength } from './format.js';
import type { DenseFile, Hooks, MatrixFile, PlacedFile, Reading } from './matrix-file.js';
import { MemoryLimit } from './memory-limit.js';
import { dropMissing, everyRowMissing, fillMissing } from './missing.js';
import { delimiters, formats, type ReadOptions } from './options.js';
import { readAs } from './readers.js';
import { columnList } from './selection.js';
import { asUtf8, isEncoding } from './text/encoding.js';

export type { MatrixFile, ReadOptions };

const isListOfMarks = (value: unknown): boolean =>
  Array.isArray(value) && Array.from(value).every((mark) => ['string', 'number'].includes(typeof mark));

/** The check of each option. */
export const readChecks: Checks<ReadOptions> = {
  ...runChecks,
  format: oneOf(...formats),
  encoding: satisfying("the name of an encoding, such as 'shift_jis'", isEncoding),
  delimiter: oneOf(...delimiters),
  header: boolean,
  decimal: oneOf('.', ','),
  skipLines: integer(0),
  skipFooter: integer(0),
  field: satisfying('a name', (value) => typeof value === 'string'),
  dtype: oneOf('float64', 'float32'),
  maxRows: integer(1),
  missing: oneOf('drop', 'mean', 'keep'),
  missingValues: satisfying('an array of strings or numbers', isListOfMarks),
  columns: columnList,
  exclude: columnList,
  labels: columnList,
  maxBytes: satisfying('a positive number', (value) => typeof value === 'number' && value > 0),
};

function* openingOf(input: Input, length: number): Task<string> {
  return (yield* input.peek(length)).toString('latin1');
}

function* readContent(raw: Input, origin: Origin, reading: Reading): Task<PlacedFile> {
  const binary = binaryFormat(yield* openingOf(raw, magicLength));
  const declared = reading.format ?? binary;
  if (declared && !isText(declared)) return yield* readAs(declared, raw, origin, reading);
  const input = binary ? raw : yield* asUtf8(raw, reading.encoding);
  const opening = yield* openingOf(input, tuning.pieceBytes);
  const format = declared ?? detectFormat(opening, origin.path);
  if (isText(format) && opening.includes('\0'))
    throw fault(
      `this file has NUL bytes: it is binary, and ${binary ? `looks like '${binary}'` : 'of no format that is read'}`,
    );
  return yield* readAs(format, input, origin, reading);
}

function* withoutGaps(file: PlacedFile, { missing, mean }: Reading): Task<PlacedFile> {
  if (!missing || missing === 'keep' || file.streamed) return file;
  if (missing === 'mean') return yield* fillMissing(file as DenseFile, mean);
  const rest = yield* dropMissing(file as DenseFile);
  if (rest.matrix.rows === 0 && file.matrix.rows > 0) throw everyRowMissing();
  return rest;
}

/** What both twins run. Only an async run takes `streams`. */
export function* readTask(
  from: unknown,
  options: ReadOptions | undefined,
  streams: boolean,
  hooks?: Hooks,
): Task<PlacedFile> {
  const given = readOptions('readMatrix', options, readChecks);
  const reading: Reading = { ...given, ...hooks, limit: new MemoryLimit(given.maxBytes) };
  for (const name of ['columns', 'exclude', 'labels', 'missingValues'] as const)
    if (given[name]) reading[name] = [...given[name]];
  return yield* withSource(from, streams, 'readMatrixAsync', function* (input, origin) {
    // These options work in place, and must not reach the caller's bytes.
    const whole = given.missing || given.missingValues ? undefined : origin.whole;
    return yield* withoutGaps(yield* readContent(input, { ...origin, whole }, reading), reading);
  });
}

function published({ placing: _, notes, ...file }: PlacedFile): MatrixFile {
  return notes?.length ? { ...file, notes } : file;
}

/**
 * Reads a matrix from CSV, JSON, JSON Lines, .npy, .npz, safetensors, Parquet, Arrow, Matrix Market or LIBSVM,
 * compressed with gzip or not. A string is a path.
 */
export function readMatrix(
  source: string | URL | Uint8Array | ArrayBufferLike,
  options?: ReadOptions,
): MatrixFile {
  return published(runSync(readTask(source, options, false), options));
}

/** The same without holding the event loop. It also takes a stream. */
export function readMatrixAsync(
  source: string | URL | Uint8Array | ArrayBufferLike | AsyncIterable<Uint8Array | string>,
  options?: ReadOptions,
): Promise<MatrixFile> {
  return runAsync(readTask(source, options, true), options).then(published);
}
