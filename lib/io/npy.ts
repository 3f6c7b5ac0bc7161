// NumPy's .npy format. Floats are read straight into the result; other types pass through a small buffer.
import { endianness } from 'node:os';
import { checkEntries, type FloatArray, newArray } from '../core/arrays.js';
import { describe } from '../core/errors.js';
import { fromHalf } from '../core/half.js';
import { type Matrix, view } from '../core/matrix.js';
import type { Task } from '../kernels/task.js';
import { fault } from './fault.js';
import type { Input } from './input.js';
import { type NpyHeader, readNpyHeader } from './npy-header.js';
import { checkDimensions } from './shape.js';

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

function checkKind({ type, shape }: NpyHeader): void {
  if (type !== 'f4' && type !== 'f8' && !decoders.has(type)) {
    const kind = refusedKinds[type[0]] ?? 'an unknown type';
    throw fault(`this is an array of ${kind} (${describe(type)}); convert it to float64 or float32`);
  }
  if (shape.length === 0) throw fault('this is a scalar (0 dimensions), not a matrix');
  if (shape.length > 2)
    throw fault(`this array has ${shape.length} dimensions (${shape.join(' × ')}); reshape it to 1 or 2`);
}

const isNative = (header: NpyHeader) => header.littleEndian === (endianness() === 'LE');

/** The entries in place, if they are floats that this machine can address as they lie. */
function entriesIn(file: Buffer, header: NpyHeader, length: number): FloatArray | undefined {
  const Floats = { f4: Float32Array, f8: Float64Array }[header.type];
  const start = file.byteOffset + header.dataStart;
  if (!Floats || !isNative(header) || start % Floats.BYTES_PER_ELEMENT !== 0) return undefined;
  return new Floats(file.buffer as ArrayBuffer, start, length);
}

function* readEntries(input: Input, header: NpyHeader, rows: number, cols: number): Task<FloatArray> {
  const { type, littleEndian } = header;
  const size = Number(type[1]);
  const data = newArray(type === 'f2' || type === 'f4' ? 'float32' : 'float64', rows, cols);
  const decode = decoders.get(type);
  const step = decode ? 1 << 16 : 1 << 19;
  const scratch = Buffer.alloc(decode ? Math.min(step, data.length) * size : 0);
  const encoded = new DataView(scratch.buffer);
  for (let done = 0; done < data.length; done += step) {
    const part = data.subarray(done, done + step);
    if (decode) {
      yield* input.fill(scratch.subarray(0, part.length * size));
      for (let e = 0; e < part.length; e++) part[e] = decode(encoded, e * size, littleEndian);
    } else {
      const bytes = Buffer.from(part.buffer, part.byteOffset, part.byteLength);
      yield* input.fill(bytes);
      if (!isNative(header)) bytes[size === 8 ? 'swap64' : 'swap32']();
    }
  }
  return data;
}

/** `whole` is all of the input, if the result may share its memory. */
export function* readNpy(input: Input, whole?: Buffer): Task<Matrix> {
  const header = yield* readNpyHeader(input);
  checkKind(header);
  const [rows, cols = 1] = header.shape;
  checkDimensions(rows, cols);
  checkEntries(rows, cols);
  const promised = rows * cols * Number(header.type[1]);
  const held = yield* input.remaining(promised + 1);
  if (promised !== held) {
    const cause =
      held < promised ? `${held}: it is cut short` : 'more: it is damaged, or holds more than one array';
    throw fault(`the header promises ${promised} bytes (${rows} × ${cols}) but the file has ${cause}`);
  }
  const data =
    (whole && entriesIn(whole, header, rows * cols)) ?? (yield* readEntries(input, header, rows, cols));
  return view(data, rows, cols, header.fortranOrder && header.shape.length === 2 ? 'col' : 'row');
}
