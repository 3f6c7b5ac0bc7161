import type { FloatArray } from '../core/arrays.js';
import { boolean, integer, oneOf, satisfying } from '../core/checks.js';
import { invalidType } from '../core/errors.js';
import { Matrix } from '../core/matrix.js';
import { type Checks, readOptions, runChecks } from '../core/options.js';
import { runAsync, runSync } from '../kernels/runners.js';
import { declareInput, type Task } from '../kernels/task.js';
import { tuning } from '../kernels/tuning.js';
import { withFile } from './bytes/file.js';
import { gzipMagic, withGunzip } from './bytes/gzip.js';
import { type ByteSource, Input } from './bytes/input.js';
import { asBytes, isAsyncIterable, MemorySource, withStream } from './bytes/sources.js';
import { readCsv } from './csv/read.js';
import { fault, type OptionName, optionFault, type Phrase } from './fault.js';
import { detectFormat, type Format, formats, rejectForeign } from './format.js';
import type { BlockSink, DenseFile, MatrixFile, PlacedFile } from './matrix-file.js';
import { MemoryLimit } from './memory-limit.js';
import { dropMissing, everyRowMissing, fillMissing } from './missing.js';
import { readMtx } from './mtx/read.js';
import { npyMagic } from './npy/header.js';
import { type Origin, readNpy } from './npy/read.js';
import { delimiters, type ReadOptions } from './options.js';
import { asPath } from './path.js';
import { columnList, selectFrom } from './selection.js';
import { asUtf8, isEncoding } from './text/encoding.js';

export type { MatrixFile, ReadOptions };

const isListOfMarks = (value: unknown): boolean =>
  Array.isArray(value) && Array.from(value).every((mark) => ['string', 'number'].includes(typeof mark));

const checks: Checks<ReadOptions> = {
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

/** What the command line puts in. */
export interface Hooks {
  /** A model's, for `missing: 'mean'`, so that a row's scores do not depend on the rows beside it. */
  mean?: FloatArray;
  sink?: BlockSink;
}

type Settings = ReadOptions & Hooks & { limit: MemoryLimit };

function* openingOf(input: Input, length: number): Task<string> {
  return (yield* input.peek(length)).toString('latin1');
}

function rejectOptions(settings: ReadOptions, names: OptionName[], reason: string): void {
  const option = names.find((name) => name in settings);
  if (!option) return;
  const name: Phrase = { topic: 'name', option, words: `the option '${option}'` };
  throw optionFault({ topic: 'inapplicable', option, words: [name, ` is for ${reason}`] });
}

function* readBare(input: Input, format: Format, origin: Origin, settings: Settings): Task<PlacedFile> {
  rejectOptions(
    settings,
    ['delimiter', 'header', 'decimal', 'skipLines', 'skipFooter', 'labels'],
    `CSV, but the format is '${format}'`,
  );
  // The matrix that is left of a streamed file has no rows, and so takes its placing from the blocks.
  let placing: PlacedFile['placing'];
  function* picked(matrix: Matrix): Task<DenseFile> {
    if (!settings.columns && !settings.exclude) return { matrix };
    const file = { placing, ...(yield* selectFrom(matrix, settings, limit)) };
    placing = file.placing;
    return file;
  }
  const { sink, limit } = settings;
  const picking: BlockSink | undefined = sink && {
    isTooLarge: (size) => sink.isTooLarge(size),
    *take({ matrix }) {
      yield* sink.take(yield* picked(matrix));
    },
  };
  const file =
    format === 'npy'
      ? yield* readNpy(input, origin, limit, picking)
      : { matrix: yield* readMtx(input, limit) };
  const { matrix } = file;
  if (matrix instanceof Matrix) return { ...file, ...(yield* picked(matrix)) };
  rejectOptions(settings, ['columns', 'exclude', 'missing'], 'dense matrices, but this one is sparse');
  return { matrix };
}

function* readContent(raw: Input, origin: Origin, settings: Settings): Task<PlacedFile> {
  const magic = yield* openingOf(raw, 16);
  rejectForeign(magic);
  const input = magic.startsWith(npyMagic) ? raw : yield* asUtf8(raw, settings.encoding);
  const opening = yield* openingOf(input, tuning.pieceBytes);
  const format = settings.format ?? detectFormat(opening, origin.path);
  if (format !== 'npy' && opening.includes('\0'))
    throw fault('this file has NUL bytes: it is binary, and not .npy, Matrix Market or CSV');
  const file =
    format === 'csv'
      ? yield* readCsv(input, settings, settings.limit, settings.sink)
      : yield* readBare(input, format, origin, settings);
  const { missing, mean } = settings;
  if (!missing || missing === 'keep' || file.streamed) return file;
  if (missing === 'mean') return yield* fillMissing(file as DenseFile, mean);
  const rest = yield* dropMissing(file as DenseFile);
  if (rest.matrix.rows === 0 && file.matrix.rows > 0) throw everyRowMissing();
  return rest;
}

function* readSource(source: ByteSource, origin: Origin, settings: Settings): Task<PlacedFile> {
  if (source.left) yield declareInput(source.left / 8, { copy: true });
  const input = new Input(source);
  if ((yield* openingOf(input, 2)) !== gzipMagic) return yield* readContent(input, origin, settings);
  return yield* withGunzip(input, (plain) => readContent(plain, { path: origin.path }, settings));
}

export function* readTask(
  from: unknown,
  options: ReadOptions | undefined,
  streams: boolean,
  hooks?: Hooks,
): Task<PlacedFile> {
  const given = readOptions('readMatrix', options, checks);
  const settings = { ...given, ...hooks, limit: new MemoryLimit(given.maxBytes) };
  for (const name of ['columns', 'exclude', 'labels'] as const)
    if (settings[name]) settings[name] = [...settings[name]];
  settings.missingValues &&= [...settings.missingValues];
  const path = asPath(from);
  if (path !== undefined)
    return yield* withFile(path, (source) =>
      readSource(source, { path, seek: (position) => new Input(source.from(position)) }, settings),
    );
  const bytes = asBytes(from);
  // `missing` works in place, and must not reach the caller's bytes.
  if (bytes)
    return yield* readSource(new MemorySource(bytes), settings.missing ? {} : { whole: bytes }, settings);
  if (streams && isAsyncIterable(from))
    return yield* withStream(from, (source) => readSource(source, {}, settings));
  throw invalidType('the source', 'a path, a file: URL, bytes, or in readMatrixAsync a stream', from);
}

const published = ({ placing: _, ...file }: PlacedFile): MatrixFile => file;

/** Reads a matrix from .npy, Matrix Market or CSV, compressed with gzip or not. A string is a path. */
export function readMatrix(
  source: string | URL | Uint8Array | ArrayBufferLike,
  options?: ReadOptions,
): MatrixFile {
  return published(runSync(readTask(source, options, false), options));
}

export function readMatrixAsync(
  source: string | URL | Uint8Array | ArrayBufferLike | AsyncIterable<Uint8Array | string>,
  options?: ReadOptions,
): Promise<MatrixFile> {
  return runAsync(readTask(source, options, true), options).then(published);
}
