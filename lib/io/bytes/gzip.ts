// Compresses piece by piece into one gzip member, so that both runners give the same bytes in little memory.
import { promisify } from 'node:util';
import { external } from '../../kernels/task.js';
import { zlib } from './builtins.js';
import type { Content } from './output.js';

/** RFC 1952: the magic, deflate, no flags, no time, an unknown system. */
const header = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 255];

export function gzipped(content: Content): Content {
  const { constants, crc32, deflateRaw, deflateRawSync } = zlib();
  const deflate = promisify(deflateRaw);
  // A piece ends on a whole byte without ending the stream, so pieces can be joined.
  const unfinished = { finishFlush: constants.Z_SYNC_FLUSH };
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
