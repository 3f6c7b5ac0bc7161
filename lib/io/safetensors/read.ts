// safetensors: the length of a header, the header in JSON, and then the entries of every tensor.
import { isObject } from '../../core/checks.js';
import { describe } from '../../core/errors.js';
import { done, type Task } from '../../kernels/task.js';
import type { Bundle } from '../array/bundle.js';
import { entryCount, itemSize, type StoredArray } from '../array/entries.js';
import { Input } from '../bytes/input.js';
import type { Origin } from '../bytes/origin.js';
import { decoding } from '../damage.js';
import { fault } from '../fault.js';
import type { MemoryLimit } from '../memory-limit.js';
import { readIndex } from '../table/scratch.js';

/** Eight bytes of a length below 2³², and the start of an object. */
export const safetensorsStart = /^.{4}\0{4}\{/s;

const types = new Map(
  Object.entries({
    F64: 'f8',
    F32: 'f4',
    F16: 'f2',
    BF16: 'B2',
    I64: 'i8',
    I32: 'i4',
    I16: 'i2',
    I8: 'i1',
    U64: 'u8',
    U32: 'u4',
    U16: 'u2',
    U8: 'u1',
    BOOL: 'b1',
  }),
);
/** The most bytes of objects that a byte of JSON can stand for. */
const heapPerByte = 24;

interface Entry {
  dtype: string;
  shape: number[];
  data_offsets: [number, number];
}

const isCounts = (value: unknown): value is number[] =>
  Array.isArray(value) && value.every((count) => Number.isSafeInteger(count) && count >= 0);

function isEntry(value: unknown): value is Entry {
  if (!isObject(value) || typeof value.dtype !== 'string' || !isCounts(value.shape)) return false;
  return isCounts(value.data_offsets) && value.data_offsets.length === 2;
}

function* readHeader(
  input: Input,
  limit: MemoryLimit,
): Task<{ entries: Map<string, Entry>; dataStart: number }> {
  const what = 'byte 8: the header';
  const opening = yield* input.peek(9);
  if (!safetensorsStart.test(opening.toString('latin1')))
    throw fault('byte 0: this is not a safetensors file, which starts with the length of its header');
  input.skip(8);
  const bytes = yield* readIndex(input, opening.readUInt32LE(0), heapPerByte, limit, what);
  const entries = new Map<string, Entry>();
  for (const [name, entry] of Object.entries(decoding(what, () => JSON.parse(bytes.toString())))) {
    if (isEntry(entry)) entries.set(name, entry);
    else if (name !== '__metadata__')
      throw fault(`${what} does not give the type, shape and place of ${describe(name)}`);
  }
  return { entries, dataStart: 8 + bytes.length };
}

function storedArray({ dtype, shape, data_offsets: [start, end] }: Entry, dataStart: number): StoredArray {
  const type = types.get(dtype);
  if (!type)
    throw fault(`its type is ${describe(dtype)}; convert it to float16, bfloat16, float32 or float64`);
  const header = { type, shape, littleEndian: true, fortranOrder: false, dataStart: dataStart + start };
  if (entryCount(header) * itemSize(header) === end - start) return header;
  throw fault(`its ${end - start} bytes are not those of ${shape.join(' × ')} entries of ${dtype}`);
}

/** The next `length` bytes of a stream, or as many as it has. */
function firstBytes(input: Input, length: number): Input {
  let left = length;
  return new Input({
    *read() {
      const piece = left > 0 ? yield* input.take(left) : undefined;
      left -= piece?.length ?? 0;
      return piece;
    },
  });
}

/** Reads the header. Of the entries, only those of the tensor that is opened are ever held. */
export function* openSafetensors(input: Input, origin: Origin, limit: MemoryLimit): Task<Bundle> {
  const { entries, dataStart } = yield* readHeader(input, limit);
  const entryOf = (name: string) => entries.get(name) as Entry;
  return {
    names: [...entries.keys()],
    shapeOf: (name) => done(entryOf(name).shape),
    *open(name, use) {
      const header = storedArray(entryOf(name), dataStart);
      const [start, end] = entryOf(name).data_offsets;
      const part = origin.file?.part(header.dataStart, end - start, 'it');
      if (!part) yield* input.discard(start);
      return yield* use({ header, input: part?.open() ?? firstBytes(input, end - start), origin });
    },
  };
}
