// NumPy's .npy format. Entries are read straight into the result, and decoded there.
import { endianness } from 'node:os';
import { bytesPerEntry, checkEntries, type DType, type FloatArray, newArray } from '../../core/arrays.js';
import { describe } from '../../core/errors.js';
import { fromHalf } from '../../core/half.js';
import { type Matrix, view } from '../../core/matrix.js';
import { inSlices, progress, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import type { Input } from '../bytes/input.js';
import { bytesOf } from '../bytes/sources.js';
import { checkDimensions, fault } from '../fault.js';
import type { BlockSink, PlacedFile } from '../matrix-file.js';
import type { MemoryLimit } from '../memory-limit.js';
import { type NpyHeader, readNpyHeader } from './header.js';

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

export function checkKind({ type, shape }: NpyHeader): void {
  if (!decoders.has(type)) {
    const kind = refusedKinds[type[0]] ?? 'an unknown type';
    throw fault(`this is an array of ${kind} (${describe(type)}); convert it to float64 or float32`);
  }
  if (shape.length === 0) throw fault('this is a scalar (0 dimensions), not a matrix');
  if (shape.length > 2)
    throw fault(`this array has ${shape.length} dimensions (${shape.join(' × ')}); reshape it to 1 or 2`);
}

export const dtypeFor = ({ type }: NpyHeader): DType =>
  type === 'f2' || type === 'f4' ? 'float32' : 'float64';
const isNative = (header: NpyHeader) => header.littleEndian === (endianness() === 'LE');

/** The entries in place, if they are floats that this machine can address as they lie. */
function entriesIn(file: Buffer, header: NpyHeader, length: number): FloatArray | undefined {
  const Floats = { f4: Float32Array, f8: Float64Array }[header.type];
  const start = file.byteOffset + header.dataStart;
  if (!Floats || !isNative(header) || start % Floats.BYTES_PER_ELEMENT !== 0) return undefined;
  return new Floats(file.buffer as ArrayBuffer, start, length);
}

function decodeRange({ type, littleEndian }: NpyHeader, data: FloatArray, start: number, end: number): void {
  const decode = decoders.get(type) as Decoder;
  const size = Number(type[1]);
  const bytes = new DataView(data.buffer, data.byteOffset);
  for (let e = end - 1; e >= start; e--) data[e] = decode(bytes, e * size, littleEndian);
}

/** `data` begins with the file's bytes for its entries. They are no larger, so this works from the end. */
export function* decodeInPlace(header: NpyHeader, data: FloatArray): Task {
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

function* readEntries(input: Input, header: NpyHeader, rows: number, cols: number): Task<FloatArray> {
  const data = newArray(dtypeFor(header), rows, cols);
  const step = /^f[48]$/.test(header.type) ? tuning.blockEntries : tuning.sequentialSliceLength;
  for (let done = 0; done < data.length; done += step) {
    const part = data.subarray(done, done + step);
    yield* input.fill(bytesOf(part).subarray(0, part.length * Number(header.type[1])));
    yield* decodeInPlace(header, part);
  }
  return data;
}

export function checkLength({ shape: [rows, cols = 1], type }: NpyHeader, held: number): void {
  const promised = rows * cols * Number(type[1]);
  if (promised === held) return;
  const cause =
    held < promised ? `${held}: it is cut short` : 'more: it is damaged, or holds more than one array';
  throw fault(`the header promises ${promised} bytes (${rows} × ${cols}) but the file has ${cause}`);
}

export const isByColumn = ({ fortranOrder, shape }: NpyHeader): boolean => fortranOrder && shape.length === 2;

/** An input that starts at this byte of the file. */
type Seek = (position: number) => Input;

/** Hands over the rows a block at a time. Column-major ones are gathered from their places in the file. */
function* readBlocks(input: Input, header: NpyHeader, take: (block: Matrix) => Task, seek?: Seek): Task {
  const [[rows, cols = 1], size] = [header.shape, Number(header.type[1])];
  if (seek) checkLength(header, yield* input.remaining(0));
  const height = Math.ceil(Math.max(isByColumn(header) ? 4096 : 1, tuning.blockEntries / cols));
  for (let first = 0; first < rows; first += height) {
    const count = Math.min(height, rows - first);
    if (seek && isByColumn(header)) {
      const data = newArray(dtypeFor(header), count, cols);
      for (let j = 0; j < cols; j++)
        data.set(
          yield* readEntries(seek(header.dataStart + size * (j * rows + first)), header, count, 1),
          j * count,
        );
      yield progress('read', first + count, rows);
      yield* take(view(data, count, cols, 'col'));
      continue;
    }
    const [needed, isLast] = [count * cols * size, first + count === rows];
    const held = yield* input.remaining(needed + 1);
    if (held < needed || isLast) checkLength(header, first * cols * size + held);
    yield* take(view(yield* readEntries(input, header, count, cols), count, cols, 'row'));
  }
}

/** Where an input comes from. */
export interface Origin {
  path?: string;
  /** All of the input, if the result may share its memory. */
  whole?: Buffer;
  /** Where the input is a file as it lies on the disk. */
  seek?: Seek;
}

export function* readNpy(
  input: Input,
  { whole, seek }: Origin,
  limit: MemoryLimit,
  sink?: BlockSink,
): Task<PlacedFile> {
  const header = yield* readNpyHeader(input);
  checkKind(header);
  const [[rows, cols = 1], dtype] = [header.shape, dtypeFor(header)];
  const bytes = rows * cols * bytesPerEntry(dtype);
  if (bytes > 0 && (seek || !isByColumn(header)) && sink?.isTooLarge({ rows, cols, bytes })) {
    checkEntries(cols, cols);
    yield* readBlocks(input, header, (matrix) => sink.take({ matrix }), seek);
    return { matrix: view(newArray(dtype, 0), 0, cols, 'row'), streamed: true };
  }
  checkDimensions(rows, cols);
  checkEntries(rows, cols);
  const [stored, what] = [rows * cols * Number(header.type[1]), `this ${rows} × ${cols} matrix`];
  checkLength(header, yield* input.remaining(stored + 1, () => limit.require(bytes + stored, what)));
  limit.require(bytes, what);
  const data =
    (whole && entriesIn(whole, header, rows * cols)) ?? (yield* readEntries(input, header, rows, cols));
  return { matrix: view(data, rows, cols, isByColumn(header) ? 'col' : 'row') };
}
