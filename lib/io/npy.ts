// NumPy's .npy format. Floats are read straight into the result; other types pass through a small buffer.
import { endianness } from 'node:os';
import { checkEntries, type FloatArray, newArray } from '../core/arrays.js';
import { describe } from '../core/errors.js';
import { type Matrix, view } from '../core/matrix.js';
import { progress, type Task } from '../kernels/task.js';
import { fault, type InputFile, readBytes, readInto } from './file.js';
import { type NpyHeader, readNpyHeader } from './npy-header.js';
import { checkDimensions } from './shape.js';

type Decoder = (bytes: DataView, at: number, littleEndian: boolean) => number;

/** The value of the last bit of a float16, for each exponent. */
const halfUnits = Array.from({ length: 31 }, (_, exponent) => 2 ** (Math.max(1, exponent) - 25));

function fromHalf(bits: number): number {
  const exponent = (bits >> 10) & 31;
  const fraction = bits & 1023;
  const sign = bits & 0x8000 ? -1 : 1;
  if (exponent === 31) return fraction ? Number.NaN : sign * Infinity;
  return sign * (exponent ? 1024 + fraction : fraction) * halfUnits[exponent];
}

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

function* readFloats(file: InputFile, header: NpyHeader, data: FloatArray, position: number): Task {
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.byteLength);
  yield* readInto(file, bytes, position);
  if (header.littleEndian === (endianness() === 'LE')) return;
  if (header.type === 'f8') bytes.swap64();
  else bytes.swap32();
}

export function* readNpy(file: InputFile): Task<Matrix> {
  const header = yield* readNpyHeader(file);
  checkKind(header);
  const { type, littleEndian, dataStart } = header;
  const [rows, cols = 1] = header.shape;
  checkDimensions(rows, cols);
  checkEntries(rows, cols);
  const size = Number(type[1]);
  const [promised, held] = [rows * cols * size, file.size - dataStart];
  if (promised !== held) {
    const cause = held < promised ? 'it is cut short' : 'it is damaged, or holds more than one array';
    throw fault(
      `the header promises ${promised} bytes (${rows} × ${cols}) but the file has ${held}: ${cause}`,
    );
  }

  const data = newArray(type === 'f2' || type === 'f4' ? 'float32' : 'float64', rows, cols);
  const decode = decoders.get(type);
  const step = decode ? 1 << 16 : 1 << 19;
  for (let done = 0; done < data.length; done += step) {
    const part = data.subarray(done, done + step);
    const position = dataStart + done * size;
    if (decode) {
      const bytes = yield* readBytes(file, position, part.length * size);
      const source = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
      for (let e = 0; e < part.length; e++) part[e] = decode(source, e * size, littleEndian);
    } else yield* readFloats(file, header, part, position);
    yield progress('read', position + part.length * size, file.size);
  }
  return view(data, rows, cols, header.fortranOrder && header.shape.length === 2 ? 'col' : 'row');
}
