// The encodings of the levels and values in a page. These functions throw any error on damaged bytes.
import type { Encoding, SchemaElement } from 'hyparquet';
import { giveWay, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { hyparquet } from '../codecs/libraries.js';
import { fault } from '../fault.js';
import { type Position, readVarint } from './thrift.js';

/** Values as they are stored: numbers, booleans or strings of bytes. */
export type Stored = ArrayLike<unknown>;

const unknownEncoding = (encoding: Encoding) => fault(`the encoding ${encoding} is not one that is read`);

function unpack(
  at: Position,
  bits: number,
  target: Uint8Array | Uint32Array,
  start: number,
  end: number,
): void {
  const { view } = at;
  const unit = 2 ** bits;
  let { offset } = at;
  // The bits in hand may be more than 32, so they are kept in a double.
  let held = 0;
  let heldUnit = 1;
  for (let k = start; k < end; k++) {
    for (; heldUnit < unit; heldUnit *= 256) held += view.getUint8(offset++) * heldUnit;
    const rest = Math.floor(held / unit);
    target[k] = held - rest * unit;
    held = rest;
    heldUnit /= unit;
  }
  at.offset = offset;
}

/** Fills `target` from runs of one integer and runs of packed ones. Unlike hyparquet's, it stops at the target's end. */
export function* readRuns<T extends Uint8Array | Uint32Array>(
  at: Position,
  bits: number,
  target: T,
): Task<T> {
  // A multiple of eight, so that each slice of a packed run starts on a byte.
  const slice = 8 * Math.ceil(tuning.sliceLength / 8);
  if (bits > 32) throw new RangeError('the integers are too wide');
  for (let done = 0, turn = slice; done < target.length; ) {
    const header = readVarint(at);
    const isPacked = header % 2 === 1;
    const end = Math.min(target.length, done + (isPacked ? 4 * (header - 1) : header / 2));
    if (!isPacked) {
      let value = 0;
      for (let shift = 0; shift < bits; shift += 8) value |= at.view.getUint8(at.offset++) << shift;
      target.fill(value, done, end);
    }
    for (let start = done; isPacked && start < end; start += slice) {
      if (start >= turn) {
        turn = start + slice;
        yield* giveWay();
      }
      unpack(at, bits, target, start, Math.min(end, start + slice));
    }
    done = end;
  }
  return target;
}

/** hyparquet can loop for ever on blocks of a size that the format forbids. */
function readDeltas<T extends Int32Array | BigInt64Array>(at: Position, target: T): T {
  const ahead = { ...at };
  const blockSize = readVarint(ahead);
  const parts = readVarint(ahead);
  if (!(blockSize > 0 && blockSize < 2 ** 24 && (blockSize / parts) % 8 === 0))
    throw new RangeError('the blocks have an impossible size');
  hyparquet.deltaBinaryUnpack(at, target.length, target);
  return target;
}

/** Strings of bytes whose lengths come first. With `prefixes`, each starts with that much of the one before. */
function readStrings(at: Position, count: number, prefixes?: Int32Array): Uint8Array[] {
  let previous: Uint8Array = new Uint8Array(0);
  return Array.from(readDeltas(at, new Int32Array(count)), (length, k) => {
    const rest = new Uint8Array(at.view.buffer, at.view.byteOffset + at.offset, length);
    at.offset += length;
    if (prefixes && !(prefixes[k] >= 0 && prefixes[k] <= previous.length))
      throw new RangeError('a prefix is too long');
    previous = prefixes?.[k] ? Buffer.concat([previous.subarray(0, prefixes[k]), rest]) : rest;
    return previous;
  });
}

/** The bits of float16 values. hyparquet would make an object of each. */
function readHalves({ view, offset }: Position, count: number, encoding: Encoding): Uint16Array {
  if (encoding !== 'PLAIN' && encoding !== 'BYTE_STREAM_SPLIT') throw unknownEncoding(encoding);
  const bytes = new Uint8Array(view.buffer, view.byteOffset + offset, 2 * count);
  const step = encoding === 'PLAIN' ? 2 : 1;
  const high = encoding === 'PLAIN' ? 1 : count;
  const bits = new Uint16Array(count);
  for (let k = 0; k < count; k++) bits[k] = bytes[k * step] | (bytes[k * step + high] << 8);
  return bits;
}

/** `count` values that are not in a dictionary. `claimMore` is told of memory that they take beyond their page. */
export function readValues(
  at: Position,
  count: number,
  encoding: Encoding,
  { type = 'BYTE_ARRAY', type_length: length, logical_type: logical }: SchemaElement,
  claimMore: (bytes: number) => void,
): Stored {
  if (count === 0) return [];
  if (logical?.type === 'FLOAT16') return readHalves(at, count, encoding);
  switch (encoding) {
    case 'PLAIN':
      return hyparquet.readPlain(at, type, count, length);
    case 'BYTE_STREAM_SPLIT':
      if (count * (length ?? 0) > at.view.byteLength) throw new RangeError('the values are cut short');
      return hyparquet.byteStreamSplit(at, count, type, length);
    case 'DELTA_BINARY_PACKED':
      return readDeltas(at, type === 'INT32' ? new Int32Array(count) : new BigInt64Array(count));
    case 'DELTA_LENGTH_BYTE_ARRAY':
      return readStrings(at, count);
    case 'DELTA_BYTE_ARRAY': {
      const prefixes = readDeltas(at, new Int32Array(count));
      claimMore(prefixes.reduce((sum, prefix) => sum + Math.abs(prefix), 0));
      return readStrings(at, count, prefixes);
    }
    default:
      throw unknownEncoding(encoding);
  }
}
