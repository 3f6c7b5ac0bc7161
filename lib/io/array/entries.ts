// The entries of an array as .npy and safetensors store them. They are read straight into the result, and decoded there.
import { endianness } from 'node:os';
import { bytesPerEntry, type DType, type FloatArray, newArray } from '../../core/arrays.js';
import { bytesOf } from '../../core/bytes.js';
import { describe } from '../../core/errors.js';
import { fromBfloat, fromHalf } from '../../core/half.js';
import { inSlices, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { Input } from '../bytes/input.js';
import { fault } from '../fault.js';
import type { MemoryLimit } from '../memory-limit.js';
import { beyondFloat32 } from '../missing.js';

/** What a header says of the entries that follow it. */
export interface StoredArray {
  /** NumPy's kind and size in bytes, such as 'f8'. 'B2' is bfloat16. */
  type: string;
  littleEndian: boolean;
  fortranOrder: boolean;
  shape: number[];
  dataStart: number;
}

type Decoder = (bytes: DataView, at: number, littleEndian: boolean) => number;

/** The high word scales exactly, so the sum rounds once. */
function fromWords(bytes: DataView, at: number, little: boolean, signed: boolean): number {
  const highAt = little ? at + 4 : at;
  const high = signed ? bytes.getInt32(highAt, little) : bytes.getUint32(highAt, little);
  return high * 2 ** 32 + bytes.getUint32(little ? at : at + 4, little);
}

const decoders = new Map<string, Decoder>([
  ['b1', (bytes, at) => (bytes.getUint8(at) ? 1 : 0)],
  ['i1', (bytes, at) => bytes.getInt8(at)],
  ['u1', (bytes, at) => bytes.getUint8(at)],
  ['i2', (bytes, at, little) => bytes.getInt16(at, little)],
  ['u2', (bytes, at, little) => bytes.getUint16(at, little)],
  ['i4', (bytes, at, little) => bytes.getInt32(at, little)],
  ['u4', (bytes, at, little) => bytes.getUint32(at, little)],
  ['i8', (bytes, at, little) => fromWords(bytes, at, little, true)],
  ['u8', (bytes, at, little) => fromWords(bytes, at, little, false)],
  ['f2', (bytes, at, little) => fromHalf(bytes.getUint16(at, little))],
  ['B2', (bytes, at, little) => fromBfloat(bytes.getUint16(at, little))],
  ['f4', (bytes, at, little) => bytes.getFloat32(at, little)],
  ['f8', (bytes, at, little) => bytes.getFloat64(at, little)],
]);

const refusedKinds: Record<string, string> = {
  c: 'complex numbers',
  O: 'pickled Python objects',
  S: 'strings',
  U: 'strings',
  M: 'dates',
  m: 'time intervals',
  V: 'raw records',
  f: 'floats of an extended or unknown precision',
};

/** Stands for any list of named fields. */
export const recordType = 'record';

/** Whether its entries are real numbers of a type that is read. */
export const holdsNumbers = ({ type }: StoredArray): boolean => decoders.has(type);

/** Refuses any other, by the name of what it holds. */
export function checkType(header: StoredArray): void {
  const { type } = header;
  if (holdsNumbers(header)) return;
  if (type === recordType)
    throw fault('this is a record (structured) array; save its fields as the columns of a plain array');
  const kind = refusedKinds[type[0]] ?? 'an unknown type';
  throw fault(`this is an array of ${kind} (${describe(type)}); convert it to float64 or float32`);
}

/** The bytes of one stored entry. */
export const itemSize = ({ type }: StoredArray): number => Number(type[1]);

/** The product of its sides. */
export const entryCount = ({ shape }: StoredArray): number =>
  shape.includes(0) ? 0 : shape.reduce((count, side) => count * side, 1);

/** The precision in which it is read by default. */
export const dtypeFor = ({ type }: StoredArray): DType =>
  ['f2', 'B2', 'f4'].includes(type) ? 'float32' : 'float64';

const isNative = (header: StoredArray) => header.littleEndian === (endianness() === 'LE');

/** Refuses a file that has `held` bytes after its header, unless those are the entries and no more. */
export function checkLength(header: StoredArray, held: number): void {
  const promised = entryCount(header) * itemSize(header);
  if (promised === held) return;
  const cause =
    held < promised ? `${held}: it is cut short` : 'more: it is damaged, or holds more than one array';
  const sides = header.shape.length === 1 ? [header.shape[0], 1] : header.shape;
  throw fault(`the header promises ${promised} bytes (${sides.join(' × ')}) but the file has ${cause}`);
}

/** The entries in place, if they are floats that this machine can address as they lie. */
export function entriesIn(file: Buffer, header: StoredArray, length: number): FloatArray | undefined {
  const Floats = { f4: Float32Array, f8: Float64Array }[header.type];
  const start = file.byteOffset + header.dataStart;
  if (!Floats || !isNative(header) || start % Floats.BYTES_PER_ELEMENT !== 0) return undefined;
  return new Floats(file.buffer as ArrayBuffer, start, length);
}

function decodeRange(
  { type, littleEndian }: StoredArray,
  data: FloatArray,
  start: number,
  end: number,
): void {
  const decode = decoders.get(type) as Decoder;
  const size = Number(type[1]);
  const bytes = new DataView(data.buffer, data.byteOffset);
  for (let e = end - 1; e >= start; e--) data[e] = decode(bytes, e * size, littleEndian);
}

/** `data` begins with the file's bytes for its entries. They are no larger, so this works from the end. */
export function* decodeInPlace(header: StoredArray, data: FloatArray): Task {
  const { type } = header;
  const size = Number(type[1]);
  if (type === `f${data.BYTES_PER_ELEMENT}`) {
    const swap = size === 8 ? 'swap64' : 'swap32';
    if (!isNative(header))
      yield* inSlices(data.length, (start, end) => bytesOf(data.subarray(start, end))[swap]());
    return;
  }
  yield* inSlices(data.length, (start, end) =>
    decodeRange(header, data, data.length - end, data.length - start),
  );
}

/** The entries in sequence, in whatever precision they are asked for. */
export class EntryReader {
  /** `done` entries come before those of `input`. */
  constructor(
    private readonly input: Input,
    private readonly header: StoredArray,
    private done = 0,
  ) {}

  private advance(count: number, found: number): void {
    const size = itemSize(this.header);
    if (found < count * size) checkLength(this.header, this.done * size + found);
    this.done += count;
  }

  private *readInPlace(data: FloatArray): Task {
    const bytes = bytesOf(data).subarray(0, data.length * itemSize(this.header));
    this.advance(data.length, yield* this.input.fill(bytes));
    yield* decodeInPlace(this.header, data);
  }

  /** Entries that are wider than `data`'s pass through a small buffer. */
  private *readNarrowed(data: FloatArray): Task {
    const buffer = newArray('float64', Math.min(data.length, tuning.copiedEntries));
    for (let start = 0; start < data.length; start += buffer.length) {
      const wide = buffer.subarray(0, data.length - start);
      yield* this.readInPlace(wide);
      data.set(wide, start);
      for (let e = 0; e < wide.length; e++)
        if (Math.abs(data[start + e]) === Infinity && Number.isFinite(wide[e]))
          throw fault([`entry ${this.done - wide.length + e + 1}: `, beyondFloat32(wide[e])]);
    }
  }

  /** Fills `data` with the next entries. */
  *read(data: FloatArray): Task<FloatArray> {
    const step = /^f[48]$/.test(this.header.type) ? tuning.blockEntries : tuning.sequentialSliceLength;
    if (itemSize(this.header) > data.BYTES_PER_ELEMENT) yield* this.readNarrowed(data);
    else
      for (let start = 0; start < data.length; start += step)
        yield* this.readInPlace(data.subarray(start, start + step));
    return data;
  }

  *skip(count: number): Task {
    this.advance(count, yield* this.input.discard(count * itemSize(this.header)));
  }

  /** Once every entry has been read, refuses any bytes that follow. */
  *finish(): Task {
    if (this.done === entryCount(this.header))
      checkLength(this.header, this.done * itemSize(this.header) + (yield* this.input.remaining(1)));
  }
}

/** Refuses a file of the wrong length, and then `bytes` for `what` if they are too many. Nothing is allocated before this. */
export function* admit(
  input: Input,
  header: StoredArray,
  bytes: number,
  what: string,
  limit: MemoryLimit,
): Task {
  const stored = entryCount(header) * itemSize(header);
  // A stream is read ahead, so that memory follows what arrives, unless that would hold more than the result does.
  if (input.left !== undefined || stored <= bytes)
    checkLength(header, yield* input.remaining(stored + 1, () => limit.require(bytes + stored, what)));
  limit.require(bytes, what);
}

/** Puts entries whose first index runs fastest into their places. */
function* scatter(entries: EntryReader, shape: number[], data: FloatArray, dtype: DType): Task {
  const strides = shape.map(() => 1);
  for (let axis = shape.length - 1; axis > 0; axis--) strides[axis - 1] = strides[axis] * shape[axis];
  const axes = [...shape.keys()].filter((axis) => shape[axis] > 1);
  const index = shape.map(() => 0);
  const buffer = newArray(dtype, Math.min(data.length, tuning.sliceLength));
  for (let done = 0, at = 0; done < data.length; done += buffer.length) {
    for (const value of yield* entries.read(buffer.subarray(0, data.length - done))) {
      data[at] = value;
      for (const axis of axes) {
        at += strides[axis];
        if (++index[axis] < shape[axis]) break;
        index[axis] = 0;
        at -= strides[axis] * shape[axis];
      }
    }
  }
}

/** All of an array of any number of dimensions, with its last index running fastest. */
export function* readRowMajor(
  input: Input,
  header: StoredArray,
  limit: MemoryLimit,
  dtype = dtypeFor(header),
): Task<FloatArray> {
  checkType(header);
  const { shape } = header;
  const count = entryCount(header);
  const bytes = count * bytesPerEntry(dtype);
  const what = `this array of ${shape.join(' × ')}`;
  yield* admit(input, header, bytes, what, limit);
  limit.take(bytes, what);
  const data = newArray(dtype, count);
  const entries = new EntryReader(input, header);
  if (header.fortranOrder && shape.length > 1) yield* scatter(entries, shape, data, dtype);
  else yield* entries.read(data);
  yield* entries.finish();
  return data;
}
