// Hands an input to the reader of its format, with the options that suit it.
import { Matrix } from '../core/matrix.js';
import type { Task } from '../kernels/task.js';
import { type Bundle, withChosenArray } from './array/bundle.js';
import { type OpenArray, readArrayMatrix } from './array/matrix.js';
import { readArrow } from './arrow/read.js';
import type { Input } from './bytes/input.js';
import { type Origin, seekable } from './bytes/origin.js';
import { readCsv } from './csv/read.js';
import { type OptionName, optionFault, type Phrase } from './fault.js';
import { readJson } from './json/read.js';
import { readLibsvm } from './libsvm/read.js';
import type { BlockSink, DenseFile, PlacedFile, Reading } from './matrix-file.js';
import { markMissing } from './missing.js';
import { readMtx } from './mtx/read.js';
import { readNpyHeader } from './npy/header.js';
import { openNpz } from './npz/read.js';
import { isSparseBundle, readSparseNpz } from './npz/sparse.js';
import type { Format, ReadOptions } from './options.js';
import { readParquet } from './parquet/read.js';
import { openSafetensors } from './safetensors/read.js';
import { selectFrom } from './selection.js';

type Reader = (input: Input, origin: Origin, reading: Reading) => Task<PlacedFile>;

function rejectOptions(options: ReadOptions, names: OptionName[], reason: string): void {
  const option = names.find((name) => name in options);
  if (!option) return;
  const name: Phrase = { topic: 'name', option, words: `the option '${option}'` };
  throw optionFault({ topic: 'inapplicable', option, words: [name, ` is for ${reason}`] });
}

function rejectDenseOptions(options: ReadOptions): void {
  rejectOptions(
    options,
    ['columns', 'exclude', 'missing', 'missingValues'],
    'dense matrices, but this one is sparse',
  );
}

/** Applies the options on columns and on missing values to what a reader of bare matrices gives, whole or in blocks. */
const bare = (read: Reader): Reader =>
  function* (input, origin, reading) {
    const { sink, limit } = reading;
    // The matrix that is left of a streamed file has no rows, and so takes its placing from the blocks.
    let placing: PlacedFile['placing'];
    let rowsAbove = 0;
    function* picked(matrix: Matrix): Task<DenseFile> {
      const isAll = !reading.columns && !reading.exclude;
      const file = isAll ? { matrix } : { placing, ...(yield* selectFrom(matrix, reading, limit)) };
      yield* markMissing(file.matrix, reading, (row) => `row ${rowsAbove + row + 1}`);
      placing = (file as DenseFile).placing;
      rowsAbove += matrix.rows;
      return file;
    }
    const picking: BlockSink | undefined = sink && {
      isTooLarge: (size) => sink.isTooLarge(size),
      *take({ matrix }) {
        yield* sink.take(yield* picked(matrix));
      },
    };
    const file = yield* read(input, origin, { ...reading, sink: picking });
    if (file.matrix instanceof Matrix) return { ...file, ...(yield* picked(file.matrix)) };
    rejectDenseOptions(reading);
    return file;
  };

function* readChosenMatrix(bundle: Bundle, reading: Reading): Task<PlacedFile> {
  const read = (array: OpenArray) => readArrayMatrix(array, reading);
  const { result, notes } = yield* withChosenArray(
    bundle,
    reading.field,
    (dimensions) => dimensions === 2,
    read,
  );
  return { ...result, notes };
}

const readers: Record<Format, Reader> = {
  csv: readCsv,
  json: (input, _, reading) => readJson(input, false, reading),
  jsonl: (input, _, reading) => readJson(input, true, reading),
  arrow: readArrow,
  *parquet(input, origin, reading) {
    return yield* readParquet(yield* seekable(input, origin, reading.limit), reading);
  },
  libsvm(input, _, reading) {
    rejectDenseOptions(reading);
    return readLibsvm(input, reading);
  },
  mtx: bare((input, _, reading) => readMtx(input, reading)),
  npy: bare(function* (input, origin, reading) {
    return yield* readArrayMatrix({ header: yield* readNpyHeader(input), input, origin }, reading);
  }),
  npz: bare(function* (input, origin, reading) {
    const file = yield* seekable(input, origin, reading.limit);
    const bundle = yield* openNpz(file, reading.limit);
    if (reading.field !== undefined || !isSparseBundle(bundle))
      return yield* readChosenMatrix(bundle, reading);
    return { matrix: yield* readSparseNpz(bundle, file.size, reading) };
  }),
  safetensors: bare(function* (input, origin, reading) {
    return yield* readChosenMatrix(yield* openSafetensors(input, origin, reading.limit), reading);
  }),
};

const tables: Format[] = ['csv', 'json', 'jsonl', 'parquet', 'arrow'];

/** The options that only some formats have, and words for those. */
const limited: [OptionName[], Format[], string][] = [
  [['delimiter', 'header', 'decimal', 'skipLines', 'skipFooter'], ['csv'], 'CSV'],
  [['labels'], tables, 'CSV and other tables'],
  [['field'], [...tables, 'npz', 'safetensors'], 'tables and files of several arrays'],
];

/** Refuses an option that the format does not have. */
export function readAs(format: Format, input: Input, origin: Origin, reading: Reading): Task<PlacedFile> {
  for (const [names, formats, words] of limited)
    if (!formats.includes(format)) rejectOptions(reading, names, `${words}, but the format is '${format}'`);
  return readers[format](input, origin, reading);
}
