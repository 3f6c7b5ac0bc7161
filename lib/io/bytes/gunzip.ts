// Decompresses gzip on the way to a reader.

import { outOfMemory } from '../../core/errors.js';
import { external, type Task } from '../../kernels/task.js';
import { fault } from '../fault.js';
import { zlib } from './builtins.js';
import { Input, pieceSize } from './input.js';
import { MemorySource } from './sources.js';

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
    bytes = zlib().gunzipSync(Buffer.concat(pieces.splice(0)), {
      chunkSize: pieceSize,
      maxOutputLength: 2 ** 32 - 1,
    });
  } catch (error) {
    throw explained(error);
  }
  return yield* use(new Input(new MemorySource(bytes, false)));
}

function* inPieces<T>(compressed: Input, use: Reader<T>): Task<T> {
  const gunzip = zlib().createGunzip({ chunkSize: pieceSize });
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
