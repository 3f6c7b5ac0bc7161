// Compresses piece by piece into one gzip member, so that both runners give the same bytes in little memory.
import { promisify } from 'node:util';
import { constants, crc32, deflateRaw, deflateRawSync } from 'node:zlib';
import { external } from '../kernels/task.js';
import type { Content } from './output.js';

/** RFC 1952: the magic, deflate, no flags, no time, an unknown system. */
const header = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 255];

/** A piece ends on a whole byte without ending the stream, so pieces can be joined. */
const unfinished = { finishFlush: constants.Z_SYNC_FLUSH };

const deflate = promisify(deflateRaw);

export function gzipped(content: Content): Content {
  return function* (write) {
    let [checksum, length] = [0, 0];
    yield* write(Buffer.from(header));
    yield* content(function* (bytes) {
      if (bytes.length === 0) return;
      checksum = crc32(bytes, checksum);
      length += bytes.length;
      yield* write(
        yield* external(
          () => deflateRawSync(bytes, unfinished),
          () => deflate(bytes, unfinished),
        ),
      );
    });
    const trailer = Buffer.alloc(8);
    trailer.writeUInt32LE(checksum, 0);
    trailer.writeUInt32LE(length % 2 ** 32, 4);
    yield* write(Buffer.concat([deflateRawSync(''), trailer]));
  };
}
