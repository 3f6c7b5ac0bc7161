// Gzip, on the way from a writer and on the way to a reader.
import { promisify } from 'node:util';
import { constants, crc32, createGunzip, deflateRaw, deflateRawSync, gunzipSync } from 'node:zlib';
import { outOfMemory } from '../../core/errors.js';
import { external, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { fault } from '../fault.js';
import { Input } from './input.js';
import type { Content } from './output.js';
import { MemorySource } from './sources.js';

/** RFC 1952: the magic, deflate, no flags, no time, an unknown system. */
const header = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 255];

/** Compresses piece by piece into one member, so that both runners give the same bytes in little memory. */
export function gzipped(content: Content): Content {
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

export const gzipMagic = '\x1f\x8b';

type Reader<T> = (input: Input) => Task<T>;

function explained(error: unknown): Error {
  const { code = '', message } = error as NodeJS.ErrnoException;
  if (code === 'Z_BUF_ERROR') return fault('the gzip data is cut short');
  if (code.startsWith('Z_') && code !== 'Z_MEM_ERROR') return fault(`the gzip data is damaged: ${message}`);
  return outOfMemory('the whole decompressed file; readMatrixAsync decompresses piece by piece');
}

/** Node has no synchronous way to decompress in pieces. */
function* atOnce<T>(compressed: Input, use: Reader<T>): Task<T> {
  const pieces: Buffer[] = [];
  for (let piece = yield* compressed.take(); piece; piece = yield* compressed.take()) pieces.push(piece);
  let bytes: Buffer;
  try {
    bytes = gunzipSync(Buffer.concat(pieces.splice(0)), {
      chunkSize: tuning.pieceBytes,
      maxOutputLength: 2 ** 32 - 1,
    });
  } catch (error) {
    throw explained(error);
  }
  return yield* use(new Input(new MemorySource(bytes, false)));
}

function* inPieces<T>(compressed: Input, use: Reader<T>): Task<T> {
  const gunzip = createGunzip({ chunkSize: tuning.pieceBytes });
  let wake = () => {};
  let hungry = true;
  const fed = () => {
    hungry = true;
    wake();
  };
  for (const event of ['readable', 'end', 'error']) gunzip.on(event, () => wake());

  function* read(): Task<Buffer | undefined> {
    for (;;) {
      if (gunzip.errored) throw explained(gunzip.errored);
      const bytes: Buffer | null = gunzip.read();
      if (bytes || gunzip.readableEnded) return bytes ?? undefined;
      if (hungry) {
        hungry = false;
        const piece = yield* compressed.take();
        if (piece) gunzip.write(piece, fed);
        else gunzip.end();
      } else {
        yield* external(
          () => {},
          () =>
            new Promise<void>((resolve) => {
              wake = resolve;
            }),
        );
      }
    }
  }

  try {
    return yield* use(new Input({ read }));
  } finally {
    gunzip.destroy();
  }
}

export function* withGunzip<T>(compressed: Input, use: Reader<T>): Task<T> {
  const way = yield* external(
    () => atOnce,
    () => inPieces,
  );
  return yield* way(compressed, use);
}
