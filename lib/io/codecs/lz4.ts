// LZ4: bare blocks, as Parquet has them, and frames of blocks, as Arrow has.
import type { Task } from '../../kernels/task.js';
import { expanded } from '../bytes/expanded.js';
import type { Input } from '../bytes/input.js';
import { fault } from '../fault.js';

const what = 'the LZ4 data';
const damaged = () => fault(`${what} is damaged`);

const shortestMatch = 4;
/** A length of this much goes on in the bytes that follow. */
const continued = 15;
/** From this many bytes up, a call of `set` is faster than a loop. */
const longCopy = 64;

/** Expands a block into `to` from `start` on, where it may refer back to earlier bytes. Returns where it stops. */
export function expandLz4Block(from: Uint8Array, to: Uint8Array, start = 0): number {
  let at = 0;
  let end = start;
  const lengthFrom = (first: number) => {
    let length = first;
    for (let more = first === continued; more; more = from[at++] === 255) length += from[at];
    return length;
  };
  while (at < from.length) {
    const token = from[at++];
    const literals = lengthFrom(token >> 4);
    if (!(at + literals <= from.length && end + literals <= to.length)) throw damaged();
    if (literals >= longCopy) to.set(from.subarray(at, at + literals), end);
    else for (let k = 0; k < literals; k++) to[end + k] = from[at + k];
    at += literals;
    end += literals;
    if (at === from.length) break;

    const distance = from[at] + 256 * from[at + 1];
    at += 2;
    const stop = end + shortestMatch + lengthFrom(token & continued);
    if (!(distance > 0 && distance <= end && stop <= to.length)) throw damaged();
    for (; end < stop; end++) to[end] = to[end - distance];
  }
  return end;
}

const magic = 0x184d2204;
const flags = { blockChecksum: 0x10, contentSize: 0x08, dictionary: 0x01 };
/** How far back a match may reach. */
const windowBytes = 1 << 16;
const storedBit = 2 ** 31;

function* readFrameHeader(compressed: Input): Task<{ blockBytes: number; checksumBytes: number }> {
  const header = yield* compressed.exactly(7, what);
  if (header.readUInt32LE(0) !== magic || header[4] & flags.dictionary) throw damaged();
  if (header[4] & flags.contentSize) yield* compressed.discard(8);
  return {
    blockBytes: 2 ** (8 + 2 * ((header[5] >> 4) & 7)),
    checksumBytes: header[4] & flags.blockChecksum ? 4 : 0,
  };
}

/** The `size` bytes that a frame expands to, a block of at most 4 MB at a time. */
export function fromLz4Frame(compressed: Input, size: number): Input {
  let frame: { blockBytes: number; checksumBytes: number } | undefined;
  let window: Buffer = Buffer.alloc(0);
  return expanded(function* () {
    frame ??= yield* readFrameHeader(compressed);
    const word = (yield* compressed.exactly(4, what)).readUInt32LE(0);
    if (word === 0) return undefined;
    if (word % storedBit > frame.blockBytes) throw damaged();
    const block = yield* compressed.exactly(word % storedBit, what);
    yield* compressed.discard(frame.checksumBytes);

    const start = window.length;
    const isStored = word >= storedBit;
    const bytes = Buffer.allocUnsafe(start + (isStored ? block.length : Math.min(frame.blockBytes, size)));
    bytes.set(window);
    const end = isStored ? start + block.copy(bytes, start) : expandLz4Block(block, bytes, start);
    window = bytes.subarray(Math.max(0, end - windowBytes), end);
    return bytes.subarray(start, end);
  }, size);
}
