// The codecs of Parquet's pages. None makes more bytes than the page's header declares.
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import type { CompressionCodec } from 'hyparquet';
import { external, type Task } from '../../kernels/task.js';
import { Input, newBytes } from '../bytes/input.js';
import { MemorySource } from '../bytes/sources.js';
import { hyparquet } from '../codecs/libraries.js';
import { expandLz4Block } from '../codecs/lz4.js';
import { fromZstd } from '../codecs/zstd.js';
import { decoding } from '../damage.js';
import { fault } from '../fault.js';

/** zlib's names for its decoders. It has zstd from Node 22.15 on, and is then much faster than fzstd. */
const zlibNames: Partial<Record<CompressionCodec, string>> = {
  GZIP: 'gunzip',
  BROTLI: 'brotliDecompress',
  ZSTD: 'zstdDecompressSync' in zlib ? 'zstdDecompress' : undefined,
};

/** Undefined if zlib refuses the bytes. Its decoders all have the signature of gunzip. */
function byZlib(name: string, bytes: Buffer, size: number): Task<Buffer | undefined> {
  const options = { maxOutputLength: size };
  const sync = () => {
    try {
      return zlib[`${name}Sync` as 'gunzipSync'](bytes, options);
    } catch {
      return undefined;
    }
  };
  const expand = promisify(zlib[name as 'gunzip']);
  // Each piece of output is a trip to another thread.
  const inOnePiece = { ...options, chunkSize: Math.max(size, zlib.constants.Z_MIN_CHUNK) };
  return external(sync, () => expand(bytes, inOnePiece).catch(() => undefined), { keepsPlace: true });
}

/** The `size` bytes that a page expands to. They end where their ArrayBuffer does, so a decoder cannot read past them. */
export function* expandPage(codec: CompressionCodec, bytes: Buffer, size: number): Task<Buffer> {
  const what = `the ${codec?.toLowerCase()} data`;
  if (codec === 'UNCOMPRESSED') return bytes;
  const zlibName = zlibNames[codec];
  if (codec === 'ZSTD' && !zlibName) {
    const compressed = new Input(new MemorySource(bytes).part(0, bytes.length));
    // The window is at most twice the page, which has been allowed for.
    return yield* fromZstd(compressed, size, () => {}).exactly(size, what);
  }
  const page = newBytes(size);
  let found: number | undefined = size;
  if (size === 0) return page;
  if (codec === 'SNAPPY') decoding(what, () => hyparquet.snappyUncompress(bytes, page));
  else if (codec === 'LZ4_RAW') found = expandLz4Block(bytes, page);
  else if (zlibName) found = (yield* byZlib(zlibName, bytes, size))?.copy(page);
  else
    throw fault(
      `the codec ${codec ?? 'of the column'} is not one that is read; write the file with snappy or zstd`,
    );
  if (found !== size) throw fault(`${what} is damaged`);
  return page;
}
