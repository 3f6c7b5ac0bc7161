// The members of a zip archive, as NumPy writes them: stored or deflated, with the 64-bit extensions.
import { crc32 } from 'node:zlib';
import { inSlices, type Task } from '../../kernels/task.js';
import { type Expander, expanded } from '../bytes/expanded.js';
import { largestRatio, withInflated } from '../bytes/gzip.js';
import type { Input } from '../bytes/input.js';
import type { Seekable } from '../bytes/origin.js';
import { decoding } from '../damage.js';
import { fault } from '../fault.js';
import type { MemoryLimit } from '../memory-limit.js';
import { readIndex } from '../table/scratch.js';

/** A file in the archive, as its directory lists it. */
export interface Member {
  name: string;
  method: number;
  isEncrypted: boolean;
  checksum: number;
  size: number;
  storedSize: number;
  /** Of its local header. */
  start: number;
}

/** The mark and the fixed length of each kind of record. */
const records = {
  local: { mark: 'PK\x03\x04', length: 30 },
  listed: { mark: 'PK\x01\x02', length: 46 },
  end: { mark: 'PK\x05\x06', length: 22 },
  locator: { mark: 'PK\x06\x07', length: 20 },
  longEnd: { mark: 'PK\x06\x06', length: 56 },
};
/** The first bytes of an archive. */
export const zipMagic = records.local.mark;

const methods = { stored: 0, deflated: 8 };
const longestComment = 0xffff;
/** In place of a size or an offset that is in the extra field with this tag. */
const tooLong = 0xffffffff;
const zip64Tag = 1;
/** Making a member costs about as much as copying this many numbers, and this many bytes for each of its record. */
const memberCost = 64;
const heapPerByte = 5;
const directory = "the archive's directory";

const isAt = (bytes: Buffer, at: number, { mark }: { mark: string }) =>
  at >= 0 && bytes.toString('latin1', at, at + 4) === mark;
const longAt = (bytes: Buffer, at: number) => Number(bytes.readBigUInt64LE(at));

function* findDirectory(file: Seekable): Task<{ start: number; length: number; count: number }> {
  const length = Math.min(file.size, records.locator.length + records.end.length + longestComment);
  const tail = yield* file.read(file.size - length, length, directory);
  const at =
    length < records.end.length
      ? -1
      : tail.lastIndexOf(records.end.mark, length - records.end.length, 'latin1');
  if (at < 0)
    throw fault(`byte ${file.size}: the zip archive ends without its directory, so it is cut short`);
  const locator = at - records.locator.length;
  if (!isAt(tail, locator, records.locator))
    return {
      count: tail.readUInt16LE(at + 10),
      length: tail.readUInt32LE(at + 12),
      start: tail.readUInt32LE(at + 16),
    };
  const end = yield* file.read(longAt(tail, locator + 8), records.longEnd.length, directory);
  return { count: longAt(end, 32), length: longAt(end, 40), start: longAt(end, 48) };
}

/** The member whose record is at `at`, and where the next is. */
function memberAt(bytes: Buffer, at: number): { member: Member; next: number } {
  if (!isAt(bytes, at, records.listed)) throw new RangeError('no record starts here');
  const nameStart = at + records.listed.length;
  const extraStart = nameStart + bytes.readUInt16LE(at + 28);
  const extraEnd = extraStart + bytes.readUInt16LE(at + 30);
  let extra = extraStart;
  while (extra < extraEnd && bytes.readUInt16LE(extra) !== zip64Tag)
    extra += 4 + bytes.readUInt16LE(extra + 2);
  let longs = 0;
  const [size, storedSize, start] = [24, 20, 42].map((offset) => {
    const value = bytes.readUInt32LE(at + offset);
    return value === tooLong ? longAt(bytes, extra + 4 + 8 * longs++) : value;
  });
  const name = bytes.toString('utf8', nameStart, extraStart);
  const isEncrypted = (bytes[at + 8] & 1) === 1;
  const member = {
    name,
    isEncrypted,
    method: bytes.readUInt16LE(at + 10),
    checksum: bytes.readUInt32LE(at + 16),
    size,
    storedSize,
    start,
  };
  return { member, next: extraEnd + bytes.readUInt16LE(at + 32) };
}

/** In the order of the directory. */
export function* listMembers(file: Seekable, limit: MemoryLimit): Task<Member[]> {
  const { start, length, count } = yield* findDirectory(file);
  const bytes = yield* readIndex(
    file.part(start, length, directory).open(),
    length,
    heapPerByte,
    limit,
    directory,
  );
  const members: Member[] = [];
  let at = 0;
  const list = (from: number, to: number) => {
    for (let k = from; k < to; k++) {
      const { member, next } = decoding(`byte ${start + at}: ${directory}`, () => memberAt(bytes, at));
      members.push(member);
      at = next;
    }
  };
  yield* inSlices(count, list, memberCost);
  if (at !== length) throw fault(`byte ${start + at}: ${directory} is damaged`);
  return members;
}

/** The pieces of `input`. The last is given only if the checksum is right. */
function checked(input: Input, { size, checksum }: Member): Expander {
  let sum = 0;
  let done = 0;
  return function* () {
    const piece = yield* input.take();
    if (!piece) return undefined;
    sum = crc32(piece, sum);
    done += piece.length;
    if (done === size && sum !== checksum) throw fault('the data do not match their checksum');
    return piece;
  };
}

/** Runs `use` on the content of a member. One that is not compressed can also be read out of order. */
export function* withMember<T>(
  file: Seekable,
  member: Member,
  use: (input: Input, stored?: Seekable) => Task<T>,
): Task<T> {
  const { method, size, storedSize, start } = member;
  if (member.isEncrypted || (method !== methods.stored && method !== methods.deflated))
    throw fault('it is encrypted, or compressed in a way that NumPy does not write; extract it first');
  const local = yield* file.read(start, records.local.length, 'it');
  if (!isAt(local, 0, records.local)) throw fault(`byte ${start}: its header is damaged`);
  const dataStart = start + records.local.length + local.readUInt16LE(26) + local.readUInt16LE(28);
  const stored = file.part(dataStart, storedSize, 'it');
  if (method === methods.stored ? size !== storedSize : size > largestRatio * storedSize)
    throw fault(`byte ${start}: its ${storedSize} bytes cannot hold the ${size} that are declared`);
  const contentOf = (input: Input) => expanded(checked(input, member), size);
  if (method === methods.stored) return yield* use(contentOf(stored.open()), stored);
  return yield* withInflated('deflate', stored.open(), (plain) => use(contentOf(plain)));
}
