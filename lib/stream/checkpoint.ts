// The stored form of a stream. docs/reference/streams.md gives the layout.
import type { DType } from '../core/arrays.js';
import { bytesOf } from '../core/bytes.js';
import { badFile } from '../core/errors.js';
import { asColumn } from '../core/matrix.js';
import { largestOf } from '../core/vectors.js';
import { zeros } from '../kernels/dense.js';
import { frobeniusNorm } from '../kernels/native.js';
import { inSlices, type Task } from '../kernels/task.js';
import { Envelope } from '../models/envelope.js';
import { type Tally, tallyOfRows } from '../sources/weighted.js';
import { countOf, folded, largestNorm, type Snapshot } from './accumulator.js';
import { double, hasWeights, presentWeights, type Rows, type Summary } from './summary.js';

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

/** Version 2 adds the weights. A stream that has none is written as version 1, which older releases read too. */
const envelope = new Envelope('RWSTREAM', 2, 'checkpoint');
const at = { kind: 12, cols: 16, sides: 20, float32: 24, vector: 28, rows: 32, values: 40 };
/** `forget`, and the tally. */
const weighingLength = 4;

/** How many numbers follow the header. */
function lengthOf(rows: number, width: number, isWeighted: boolean): number {
  if (rows < width) return rows * width + (isWeighted ? weighingLength + rows : 0);
  return 2 * width + (width * (width + 1)) / 2 + (isWeighted ? weighingLength : 0);
}

/** The stored numbers in their order, as views. */
function runsOf(all: Summary | Rows, weighing: Float64Array | undefined): Float64Array[] {
  const isRaw = 'X' in all;
  const { data, stride, rows, cols } = isRaw ? all.X : all.R;
  const column = (_: unknown, j: number) =>
    data.subarray(j * stride, j * stride + (isRaw ? rows : j + 1)) as Float64Array;
  const columns = Array.from({ length: rows && cols }, column);
  if (!isRaw) return [all.high, all.low, ...columns, ...(weighing ? [weighing] : [])];
  return weighing ? [...columns, all.weights, weighing] : columns;
}

/** Calls move(the bytes of a run, where they are stored) on each run. */
function forEachRun(runs: Float64Array[], bytes: Buffer, move: (run: Buffer, stored: Buffer) => void): Task {
  let start = at.values;
  const range = (first: number, end: number) => {
    for (const run of runs.slice(first, end)) {
      move(bytesOf(run), bytes.subarray(start, start + run.byteLength));
      start += run.byteLength;
    }
  };
  return inSlices(runs.length, range, bytes.length / 32 / runs.length);
}

export function* encode(kind: Kind, { cols, sides, vector }: Layout, snapshot: Snapshot): Task<Uint8Array> {
  const { forget, dtype } = snapshot;
  const rows = countOf(snapshot);
  const all = yield* folded(snapshot);
  const isWeighted = forget < 1 || ('X' in all ? !!presentWeights(all, forget) : hasWeights(all));
  const { samples, weight, divisor } = 'X' in all ? tallyOfRows(0) : all;
  const runs = runsOf(all, isWeighted ? Float64Array.of(forget, samples, weight, divisor) : undefined);
  const words = { kind: kinds.indexOf(kind), cols, sides, float32: dtype === 'float32', vector };
  const length = at.values + 8 * lengthOf(rows, cols + sides, isWeighted);
  return yield* envelope.seal(isWeighted ? 2 : 1, length, (bytes) => {
    for (const [name, word] of Object.entries(words))
      bytes.writeUInt32LE(Number(word), at[name as keyof typeof at]);
    bytes.writeDoubleLE(rows, at.rows);
    return forEachRun(runs, bytes, (run, stored) => stored.set(run));
  });
}

/** Nothing is allocated until the length has been found to match the header. */
function readHeader(kind: Kind, bytes: Buffer, isWeighted: boolean): Layout & { rows: number; dtype: DType } {
  const word = (name: keyof typeof at) => bytes.readUInt32LE(at[name]);
  const cols = word('cols');
  const sides = word('sides');
  const rows = bytes.readDoubleLE(at.rows);
  const made = kinds[word('kind')];
  const vector = word('vector') === 1;
  if (made && made !== kind) throw badFile(`this is a checkpoint of a ${made}, not of a ${kind}`);
  const sidesFit =
    kind === 'StreamingLstsq' ? (sides > 0 || rows === 0) && (!vector || sides === 1) : sides === 0;
  const flagsFit = word('float32') <= 1 && word('vector') <= Math.min(1, sides);
  if (!made || cols === 0 || !sidesFit || !flagsFit || !Number.isSafeInteger(rows) || rows < 0)
    throw envelope.damaged('its header is not valid');
  if (bytes.length !== at.values + 8 * lengthOf(rows, cols + sides, isWeighted))
    throw envelope.damaged('its length does not match its header');
  return { cols, sides, vector, rows, dtype: word('float32') === 1 ? 'float32' : 'float64' };
}

function* normOf(all: Summary | Rows): Task<number> {
  if ('X' in all) return Math.sqrt(Math.max(1, largestOf(all.weights))) * (yield frobeniusNorm(all.X));
  const mean = (yield frobeniusNorm(asColumn(all.high))) + (yield frobeniusNorm(asColumn(all.low)));
  return Math.hypot(Math.sqrt(all.weight) * mean, yield frobeniusNorm(all.R));
}

const isPossible = ({ samples, weight, divisor }: Tally, rows: number): boolean =>
  Number.isInteger(samples) &&
  samples >= 0 &&
  samples <= rows &&
  divisor >= 0 &&
  Number.isFinite(weight + divisor);

export function* decode(kind: Kind, source: unknown): Task<[Layout, Snapshot]> {
  const { version, bytes } = yield* envelope.open(source, kind, at.values);
  const { rows, dtype, ...layout } = readHeader(kind, bytes, version > 1);
  const width = layout.cols + layout.sides;
  const raw = rows < width ? rows : 0;
  const waiting = { X: zeros(double, raw, width), weights: new Float64Array(raw).fill(1) };
  const means = () => new Float64Array(width);
  const summary: Summary | undefined =
    rows < width
      ? undefined
      : { ...tallyOfRows(rows), rows, high: means(), low: means(), R: zeros(double, width, width) };
  const weighing = version > 1 ? new Float64Array(weighingLength) : undefined;
  yield* forEachRun(runsOf(summary ?? waiting, weighing), bytes, (run, stored) => {
    if (stored.length !== run.length) throw badFile('the checkpoint was transferred while it was being read');
    run.set(stored);
  });
  const [forget = 1, samples, weight, divisor] = weighing ?? [];
  if (summary && weighing) Object.assign(summary, { samples, weight, divisor });
  if (
    !(
      forget > 0 &&
      forget <= 1 &&
      waiting.weights.every((own) => own >= 0) &&
      (!summary || isPossible(summary, rows))
    )
  )
    throw envelope.damaged('its weights are not valid');
  const norm = yield* normOf(summary ?? waiting);
  if (!(norm <= largestNorm[dtype]))
    throw envelope.damaged('it holds numbers that are not finite, or too large');
  return [layout, { summary, waiting, forget, dtype, norm }];
}
