// The header of a .npy file: a magic string, a version, a length and a Python dictionary.
import { describe } from '../../core/errors.js';
import type { Task } from '../../kernels/task.js';
import { recordType, type StoredArray } from '../array/entries.js';
import type { Input } from '../bytes/input.js';
import { fault } from '../fault.js';

export const npyMagic = '\x93NUMPY';

/** The header of a matrix takes about a hundred bytes; only a record type needs more. */
const maxHeaderBytes = 1 << 16;

/** The other names that NumPy takes for a type. A long is left out, since its size depends on the machine that wrote it. */
const typeNames = new Map(
  Object.entries({
    f8: 'd double float float64',
    f4: 'f single float32',
    f2: 'e half float16',
    i8: 'q longlong int64',
    i4: 'i intc int32',
    i2: 'h short int16',
    i1: 'b byte int8',
    u8: 'Q ulonglong uint64',
    u4: 'I uintc uint32',
    u2: 'H ushort uint16',
    u1: 'B ubyte uint8',
    b1: '? bool',
  }).flatMap(([type, names]) => names.split(' ').map((name) => [name, type])),
);

function entry(dictionary: string, key: string, value: RegExp): string {
  const match = new RegExp(`['"]${key}['"]\\s*:\\s*${value.source}\\s*[,}]`).exec(dictionary);
  if (!match) throw fault(`the .npy header has no valid '${key}'`);
  return match[1];
}

function parseShape(tuple: string): number[] {
  const lengths = tuple.split(',').map((length) => length.trim());
  if (lengths.at(-1) === '') lengths.pop();
  // Python 2 wrote its long integers with an L.
  if (!lengths.every((length) => /^\d+L?$/.test(length)))
    throw fault(`the .npy header has no valid 'shape': ${describe(tuple)}`);
  return lengths.map((length) => Number.parseInt(length, 10));
}

/** Leaves `input` at the first entry, unless that is a record. */
export function* readNpyHeader(input: Input): Task<StoredArray> {
  const bytes = yield* input.peek(maxHeaderBytes);
  if (bytes.toString('latin1', 0, 6) !== npyMagic)
    throw fault('this is not a .npy file: it does not start with \\x93NUMPY');
  const cutShort = 'the file ends inside its .npy header';
  if (bytes.length < 12) throw fault(cutShort);
  const [major, minor] = [bytes[6], bytes[7]];
  if (major < 1 || major > 3 || minor !== 0)
    throw fault(`this is .npy version ${major}.${minor}; versions 1.0, 2.0 and 3.0 are read`);
  const [start, length] = major === 1 ? [10, bytes.readUInt16LE(8)] : [12, bytes.readUInt32LE(8)];
  const dataStart = start + length;
  if (dataStart > bytes.length && bytes.length < maxHeaderBytes) throw fault(cutShort);

  const dictionary = bytes.toString('latin1', start, dataStart);
  if (/['"]descr['"]\s*:\s*\[/.test(dictionary))
    return { type: recordType, littleEndian: true, fortranOrder: false, shape: [], dataStart };
  if (dataStart > bytes.length) throw fault(`the .npy header claims ${length} bytes, too many for a matrix`);
  input.skip(dataStart);
  const descr = entry(dictionary, 'descr', /['"]([^'"]*)['"]/);
  const name = descr.replace(/^[<>|=]/, '');
  return {
    type: typeNames.get(name) ?? name,
    // A type that gives no byte order has the reader's, and every machine that we run on is little-endian.
    littleEndian: descr[0] !== '>',
    fortranOrder: entry(dictionary, 'fortran_order', /(True|False)/) === 'True',
    shape: parseShape(entry(dictionary, 'shape', /\(([^)]*)\)/)),
    dataStart,
  };
}
