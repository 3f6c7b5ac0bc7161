// Gzip, on the way from a writer and on the way to a reader.
import { promisify } from 'node:util';
import {
  constants,
  crc32,
  createGunzip,
  createInflateRaw,
  deflateRaw,
  deflateRawSync,
  type Gunzip,
} from 'node:zlib';
import { outOfMemory } from '../../core/errors.js';
import { external, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { fault } from '../fault.js';
import { type ByteSource, Input } from './input.js';
import type { Content } from './output.js';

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

/** No byte of deflate's stands for more than this many. */
export const largestRatio = 1032;

function explained(error: unknown, name: string): Error {
  const { code = '', message } = error as NodeJS.ErrnoException;
  if (code === 'Z_BUF_ERROR') return fault(`the ${name} data is cut short`);
  if (code.startsWith('Z_') && code !== 'Z_MEM_ERROR')
    return fault(`the ${name} data is damaged: ${message}`);
  return outOfMemory('decompressing the file');
}

/** Node has no public way to decompress in pieces without the event loop. Its own `gunzipSync` loops over these. */
interface Inflater {
  _handle: {
    writeSync(flush: number, ...inputAndOutput: [Buffer, number, number, Buffer, number, number]): void;
  };
  _writeState: [room: number, unread: number];
}

function syncReader(gunzip: Gunzip, compressed: Input, name: string): ByteSource['read'] {
  const inflater = gunzip as Gunzip & Inflater;
  let piece: Buffer | undefined = Buffer.alloc(0);
  let [room, hasEnded] = [1, false];
  return function* () {
    while (!hasEnded) {
      if (room > 0) piece = yield* compressed.take();
      const [from, to] = [piece ?? Buffer.alloc(0), Buffer.allocUnsafe(tuning.pieceBytes)];
      const flush = piece ? constants.Z_NO_FLUSH : constants.Z_FINISH;
      inflater._handle.writeSync(flush, from, 0, from.length, to, 0, to.length);
      if (gunzip.errored) throw explained(gunzip.errored, name);
      const [left, unread] = inflater._writeState;
      // With room to spare, zlib leaves unread only the padding after the last member.
      hasEnded = left > 0 && (!piece || unread > 0);
      [room, piece] = [left, piece?.subarray(from.length - unread)];
      if (room < to.length) return to.subarray(0, to.length - room);
    }
    return undefined;
  };
}

function asyncReader(gunzip: Gunzip, compressed: Input, name: string): ByteSource['read'] {
  let wake = () => {};
  let hungry = true;
  const fed = () => {
    hungry = true;
    wake();
  };
  for (const event of ['readable', 'end', 'error']) gunzip.on(event, () => wake());

  return function* () {
    for (;;) {
      if (gunzip.errored) throw explained(gunzip.errored, name);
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
          { keepsPlace: true },
        );
      }
    }
  };
}

/** Runs `use` on what gzip data, or the bare deflate data of a zip archive, expand to. */
export function* withInflated<T>(
  name: 'gzip' | 'deflate',
  compressed: Input,
  use: (input: Input) => Task<T>,
): Task<T> {
  const reader = yield* external(
    () => syncReader,
    () => asyncReader,
  );
  const create = name === 'gzip' ? createGunzip : createInflateRaw;
  // The readers find an error in `errored`.
  const gunzip = create({ chunkSize: tuning.pieceBytes }).on('error', () => {});
  const most = largestRatio * (compressed.left ?? Number.POSITIVE_INFINITY);
  try {
    return yield* use(new Input({ read: reader(gunzip, compressed, name), most }));
  } finally {
    gunzip.destroy();
  }
}
