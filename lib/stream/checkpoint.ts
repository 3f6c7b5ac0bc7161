// The stored form of a stream. docs/streams.md gives the layout.
import { endianness } from 'node:os';
import { crc32 } from 'node:zlib';
import type { DType } from '../core/arrays.js';
import { badFile, invalidType } from '../core/errors.js';
import { asColumn, Matrix } from '../core/matrix.js';
import { asBytes, bytesOf } from '../io/bytes/sources.js';
import { zeros } from '../kernels/dense.js';
import { frobeniusNorm } from '../kernels/native.js';
import { giveWay, type Task } from '../kernels/task.js';
import { tuning } from '../kernels/tuning.js';
import { countOf, folded, largestNorm, type Snapshot } from './accumulator.js';
import { double, type Summary } from './summary.js';

/** The index is the stored code. */
const kinds = ['StreamingQR', 'StreamingLstsq', 'StreamingPCA'] as const;
export type Kind = (typeof kinds)[number];

/** What a row is made of. */
export interface Layout {
  cols: number;
  /** The number of right-hand sides that follow the columns. */
  sides: number;
  /** Whether the right-hand side came as a vector. */
  vector: boolean;
}

const [magic, version] = ['RWSTREAM', 1];
const at = { version: 8, kind: 12, cols: 16, sides: 20, float32: 24, vector: 28, rows: 32, values: 40 };
const checksumBytes = 4;

/** How many numbers follow the header. */
const lengthOf = (rows: number, width: number): number =>
  rows < width ? rows * width : 2 * width + (width * (width + 1)) / 2;

/** The stored numbers in their order, as views. */
function* runsOf(all: Summary | Matrix): Generator<Float64Array> {
  const isRaw = all instanceof Matrix;
  if (!isRaw) yield* [all.high, all.low];
  const { data, stride, rows, cols } = isRaw ? all : all.R;
  for (let j = 0; j < cols && rows > 0; j++)
    yield data.subarray(j * stride, j * stride + (isRaw ? rows : j + 1)) as Float64Array;
}

const littleEndian = (bytes: Buffer): Buffer => (endianness() === 'LE' ? bytes : bytes.swap64());

/** Calls move(the bytes of a run, where they are stored) on each run. */
function* forEachRun(
  all: Summary | Matrix,
  move: (run: Buffer, stored: Buffer) => void,
  bytes: Buffer,
): Task {
  let [start, pause] = [at.values, 0];
  for (const run of runsOf(all)) {
    move(bytesOf(run), bytes.subarray(start, start + run.byteLength));
    start += run.byteLength;
    if (start - pause < 8 * tuning.copiedEntries) continue;
    pause = start;
    yield* giveWay();
  }
}

function* checksumOf(bytes: Buffer): Task<number> {
  let sum = 0;
  for (let start = 0, end = bytes.length - checksumBytes; start < end; start += 8 * tuning.copiedEntries) {
    if (start > 0) yield* giveWay();
    sum = crc32(bytes.subarray(start, Math.min(end, start + 8 * tuning.copiedEntries)), sum);
  }
  return sum;
}

export function* encode(kind: Kind, { cols, sides, vector }: Layout, snapshot: Snapshot): Task<Uint8Array> {
  const [rows, all] = [countOf(snapshot), yield* folded(snapshot)];
  const bytes = Buffer.alloc(at.values + 8 * lengthOf(rows, cols + sides) + checksumBytes);
  bytes.write(magic, 'latin1');
  const words = {
    version,
    kind: kinds.indexOf(kind),
    cols,
    sides,
    float32: snapshot.dtype === 'float32',
    vector,
  };
  for (const [name, word] of Object.entries(words))
    bytes.writeUInt32LE(Number(word), at[name as keyof typeof at]);
  bytes.writeDoubleLE(rows, at.rows);
  const store = (run: Buffer, stored: Buffer) => {
    stored.set(run);
    littleEndian(stored);
  };
  yield* forEachRun(all, store, bytes);
  bytes.writeUInt32LE(yield* checksumOf(bytes), bytes.length - checksumBytes);
  // A Buffer's `slice` and `toJSON` are not those of a Uint8Array.
  return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
}

const damaged = (how: string): RangeError => badFile(`the checkpoint is damaged: ${how}`);

/** Nothing is allocated until the length has been found to match the header. */
function* readHeader(kind: Kind, bytes: Buffer): Task<Layout & { rows: number; dtype: DType }> {
  if (bytes.toString('latin1', 0, magic.length) !== magic)
    throw badFile(`these bytes are not a checkpoint from ${kind}'s toBytes`);
  if (bytes.length < at.values + checksumBytes) throw damaged('it is cut short');
  const word = (name: keyof typeof at) => bytes.readUInt32LE(at[name]);
  if ((yield* checksumOf(bytes)) !== bytes.readUInt32LE(bytes.length - checksumBytes))
    throw damaged('its checksum does not match, so it is cut short or altered');
  if (word('version') !== version)
    throw badFile(
      `the checkpoint has format version ${word('version')}, and this release reads version ${version}; upgrade rankwise`,
    );
  const [cols, sides, rows] = [word('cols'), word('sides'), bytes.readDoubleLE(at.rows)];
  const [made, float32, vector] = [kinds[word('kind')], word('float32') === 1, word('vector') === 1];
  if (made && made !== kind) throw badFile(`this is a checkpoint of a ${made}, not of a ${kind}`);
  const sidesFit =
    kind === 'StreamingLstsq' ? (sides > 0 || rows === 0) && (!vector || sides === 1) : sides === 0;
  const flagsFit = word('float32') <= 1 && word('vector') <= Math.min(1, sides);
  if (!made || cols === 0 || !sidesFit || !flagsFit || !Number.isSafeInteger(rows) || rows < 0)
    throw damaged('its header is not valid');
  if (bytes.length !== at.values + 8 * lengthOf(rows, cols + sides) + checksumBytes)
    throw damaged('its length does not match its header');
  return { cols, sides, vector, rows, dtype: float32 ? 'float32' : 'float64' };
}

function* normOf(all: Summary | Matrix): Task<number> {
  if (all instanceof Matrix) return yield frobeniusNorm(all);
  const mean = (yield frobeniusNorm(asColumn(all.high))) + (yield frobeniusNorm(asColumn(all.low)));
  return Math.hypot(Math.sqrt(all.count) * mean, yield frobeniusNorm(all.R));
}

export function* decode(kind: Kind, source: unknown): Task<[Layout, Snapshot]> {
  const bytes = asBytes(source);
  if (!bytes) throw invalidType('the checkpoint', 'a Uint8Array or an ArrayBuffer', source);
  const { rows, dtype, ...layout } = yield* readHeader(kind, bytes);
  const width = layout.cols + layout.sides;
  const waiting = zeros(double, rows < width ? rows : 0, width);
  const summary =
    rows < width
      ? undefined
      : {
          count: rows,
          high: new Float64Array(width),
          low: new Float64Array(width),
          R: zeros(double, width, width),
        };
  const load = (run: Buffer, stored: Buffer) => {
    if (stored.length !== run.length) throw badFile('the checkpoint was transferred while it was being read');
    run.set(stored);
    littleEndian(run);
  };
  yield* forEachRun(summary ?? waiting, load, bytes);
  const norm = yield* normOf(summary ?? waiting);
  if (!(norm <= largestNorm[dtype])) throw damaged('it holds numbers that are not finite, or too large');
  return [layout, { summary, waiting, dtype, norm }];
}
