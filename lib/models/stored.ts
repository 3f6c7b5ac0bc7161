// The stored forms of a model. It gives one record of plain values and float arrays, which is written as JSON or as
// bytes, and read back from either by the same checks. docs/reference/models.md gives the layout.
import {
  type DType,
  dtypeOf,
  type FloatArray,
  isFloatArray,
  isNumericArray,
  newArray,
  toNumber,
} from '../core/arrays.js';
import { bytesOf } from '../core/bytes.js';
import { type Check, isObject } from '../core/checks.js';
import { badFile, badShape, describe, invalidType, outOfRange } from '../core/errors.js';
import { type RunOptions, readOptions, runChecks } from '../core/options.js';
import { declareInput, inSlices, type Task } from '../kernels/task.js';
import { copyBytes, Envelope, unknownVersion } from './envelope.js';

export type ModelRecord = { format: string; version: number };

/** A record with plain arrays for typed ones. */
export type Json<Fields> = {
  [Name in keyof Fields]: Fields[Name] extends ArrayBufferView ? number[] : Fields[Name];
};

export interface ModelFormat<State> {
  name: string;
  version: number;
  /** The class of such models. */
  maker: string;
  read(fields: Fields): Task<State>;
}

/** @internal */
export const modelEnvelope = new Envelope('RWMODEL\0', 1, 'model');
const headerLengthAt = 12;
const headerAt = 16;
const padded = (length: number): number => 8 * Math.ceil(length / 8);

export function jsonOf<Fields extends ModelRecord>(record: Fields): Json<Fields> {
  const plain = (value: unknown) => (isFloatArray(value) ? Array.from(value) : structuredClone(value));
  const entries = Object.entries(record).filter(([, value]) => value !== undefined);
  return Object.fromEntries(entries.map(([name, value]) => [name, plain(value)])) as Json<Fields>;
}

export function* bytesFor(record: ModelRecord, options?: RunOptions): Task<Uint8Array> {
  readOptions('toBytes', options, runChecks);
  const entries: [string, unknown][] = Object.entries(record);
  const arrays = entries.filter((entry): entry is [string, FloatArray] => isFloatArray(entry[1]));
  const header = Buffer.from(
    JSON.stringify({
      fields: Object.fromEntries(entries.filter(([, value]) => !isFloatArray(value))),
      arrays: arrays.map(([name, array]) => [name, dtypeOf(array), array.length]),
    }),
  );
  const parts = [header, ...arrays.map(([, array]) => bytesOf(array))];
  const length = parts.reduce((sum, part) => sum + padded(part.length), headerAt);
  yield declareInput(length / 8, { copy: true });
  return yield* modelEnvelope.seal(1, length, function* (bytes) {
    bytes.writeUInt32LE(header.length, headerLengthAt);
    let at = headerAt;
    for (const part of parts) {
      yield* copyBytes(part, bytes, at);
      at += padded(part.length);
    }
  });
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw badFile(`the model is not valid JSON: ${(cause as Error).message}`);
  }
}

type Listed = [name: string, dtype: DType, length: number];

const isListed = (entry: unknown): entry is Listed =>
  Array.isArray(entry) &&
  typeof entry[0] === 'string' &&
  (entry[1] === 'float64' || entry[1] === 'float32') &&
  Number.isInteger(entry[2]) &&
  entry[2] >= 0;

/** The record in some bytes. Its arrays may be views of them. */
export function* recordIn(source: unknown, maker: string, options?: RunOptions): Task<object> {
  readOptions('fromBytes', options, runChecks);
  let { bytes } = yield* modelEnvelope.open(source, maker, headerAt);
  yield declareInput(bytes.length / 8, { copy: true });
  if (bytes.byteOffset % 8 !== 0) {
    const unaligned = bytes;
    bytes = Buffer.alloc(bytes.length);
    yield* copyBytes(unaligned, bytes, 0);
  }
  const headerEnd = headerAt + bytes.readUInt32LE(headerLengthAt);
  const header = parsed(bytes.toString('utf8', headerAt, headerEnd));
  if (
    !isObject(header) ||
    !isObject(header.fields) ||
    !Array.isArray(header.arrays) ||
    !header.arrays.every(isListed)
  )
    throw modelEnvelope.damaged('its header is not valid');
  let at = padded(headerEnd);
  const arrays = header.arrays.map(([name, dtype, length]) => {
    const Floats = dtype === 'float32' ? Float32Array : Float64Array;
    const start = bytes.byteOffset + at;
    at += padded(length * Floats.BYTES_PER_ELEMENT);
    return [name, at <= bytes.length && new Floats(bytes.buffer as ArrayBuffer, start, length)];
  });
  if (at !== bytes.length) throw modelEnvelope.damaged('its length does not match its header');
  return { ...header.fields, ...Object.fromEntries(arrays) };
}

/** The fields of a stored model, each checked as it is taken. */
export class Fields {
  constructor(readonly record: Record<string, unknown>) {}

  get<T>(name: string, check: Check): T {
    check(this.record[name], `the model's ${name}`);
    return this.record[name] as T;
  }

  optional<T>(name: string, check: Check): T | undefined {
    return this.record[name] === undefined ? undefined : this.get(name, check);
  }

  /** A copy, whose entries are finite and at least `least`. */
  *array(field: string, dtype: DType, length?: number, least = Number.NEGATIVE_INFINITY): Task<FloatArray> {
    const source = this.record[field];
    const name = `the model's ${field}`;
    if (!isNumericArray(source)) throw invalidType(name, 'an array of numbers', source);
    if (length !== undefined && source.length !== length)
      throw badShape(`${name} must have ${length} entries; received ${source.length}`);
    const values = newArray(dtype, source.length);
    yield* inSlices(values.length, (start, end) => {
      for (let i = start; i < end; i++) {
        const value = source[i];
        values[i] = typeof value === 'number' ? value : toNumber(value, () => `${name}[${i}]`);
        if (!Number.isFinite(values[i]) || values[i] < least)
          throw outOfRange(`${name}[${i}]`, least === 0 ? 'finite and not negative' : 'finite', value);
      }
    });
    return values;
  }
}

/** The state of a model, from its record or from JSON text. */
export function stateIn<State>(source: unknown, format: ModelFormat<State>): Task<State> {
  const { name, version, maker } = format;
  const record = typeof source === 'string' ? parsed(source) : source;
  if (!isObject(record) || record.format !== name) {
    const found = isObject(record) && typeof record.format === 'string' ? record.format : record;
    throw badFile(
      `expected what ${maker}'s toJSON returns, with format '${name}'; received ${describe(found)}`,
    );
  }
  const given = record.version as number;
  if (!Number.isInteger(given) || given < 1 || given > version)
    throw unknownVersion('model', describe(given), version);
  return format.read(new Fields(record));
}

export function* stateInBytes<State>(
  bytes: unknown,
  format: ModelFormat<State>,
  options?: RunOptions,
): Task<State> {
  return yield* stateIn(yield* recordIn(bytes, format.maker, options), format);
}
