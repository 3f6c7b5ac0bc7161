// Zstandard (RFC 8878). The frames are walked here, so that fzstd gets one block of at most 128 kB at a time.
import type { Decompress } from 'fzstd';
import type { Task } from '../../kernels/task.js';
import { expanded } from '../bytes/expanded.js';
import type { Input } from '../bytes/input.js';
import { decoding } from '../damage.js';
import { fault } from '../fault.js';
import { fzstd } from './libraries.js';

const what = 'the zstd data';
const magic = Buffer.of(0x28, 0xb5, 0x2f, 0xfd);
const flags = { oneSegment: 0x20, checksum: 0x04, dictionary: 0x03 };
const runOfOneByte = 1;
const smallestWindowBits = 10;

/** The bytes of output that a frame may refer back to, and whether a checksum follows it. */
function* readFrameHeader(compressed: Input): Task<{ window: number; hasChecksum: boolean }> {
  const start = yield* compressed.exactly(magic.length + 1, what);
  const descriptor = start[magic.length];
  if (!magic.equals(start.subarray(0, -1)) || descriptor & flags.dictionary)
    throw fault(`${what} is damaged`);
  const isOneSegment = (descriptor & flags.oneSegment) !== 0;
  const rest = yield* compressed.exactly(
    Number(!isOneSegment) + [Number(isOneSegment), 2, 4, 8][descriptor >> 6],
    what,
  );
  const window = isOneSegment
    ? Infinity
    : 2 ** (smallestWindowBits + (rest[0] >> 3)) * (1 + (rest[0] & 7) / 8);
  return { window, hasChecksum: (descriptor & flags.checksum) !== 0 };
}

/** The `size` bytes that `compressed` expands to. `claim` is told of the memory that this takes. */
export function fromZstd(compressed: Input, size: number, claim: (bytes: number) => void): Input {
  let frame: { decoder: Decompress; hasChecksum: boolean } | undefined;
  const output: Uint8Array[] = [];

  function* openFrame(): Task<NonNullable<typeof frame>> {
    const { window, hasChecksum } = yield* readFrameHeader(compressed);
    // fzstd allocates the window that a header asks for, so it is shown one that asks for no more than can be used.
    const bits = Math.max(smallestWindowBits, Math.ceil(Math.log2(Math.min(window, size))));
    claim(2 ** bits);
    const decoder = new (fzstd().Decompress)((block) => output.push(block));
    decoder.push(Uint8Array.of(...magic, 0, (bits - smallestWindowBits) << 3));
    return { decoder, hasChecksum };
  }

  return expanded(function* () {
    if (!frame && compressed.left === 0) return undefined;
    frame ??= yield* openFrame();
    const { decoder, hasChecksum } = frame;
    const header = yield* compressed.exactly(3, what);
    const word = header.readUIntLE(0, 3);
    const isLast = (word & 1) === 1;
    const block = yield* compressed.exactly(((word >> 1) & 3) === runOfOneByte ? 1 : word >> 3, what);
    decoding(what, () => decoder.push(new Uint8Array(Buffer.concat([header, block])), isLast));
    if (isLast) frame = undefined;
    if (isLast && hasChecksum) yield* compressed.discard(4);
    return Buffer.concat(output.splice(0));
  }, size);
}
