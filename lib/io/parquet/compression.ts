// The codecs of Parquet's pages. None makes more bytes than the page's header declares.
import { promisify } from 'node:util';
import { brotliDecompress, brotliDecompressSync, gunzip, gunzipSync } from 'node:zlib';
import type { CompressionCodec } from 'hyparquet';
import { external, type Task } from '../../kernels/task.js';
import { Input, newBytes } from '../bytes/input.js';
import { MemorySource } from '../bytes/sources.js';
import { hyparquet } from '../codecs/libraries.js';
import { expandLz4Block } from '../codecs/lz4.js';
import { fromZstd } from '../codecs/zstd.js';
import { decoding } from '../damage.js';
import { fault } from '../fault.js';

/** Undefined if zlib refuses the bytes. */
function byZlib(codec: 'GZIP' | 'BROTLI', bytes: Buffer, size: number): Task<Buffer | undefined> {
  const options = { maxOutputLength: size };
  const sync = () => {
    try {
      return (codec === 'GZIP' ? gunzipSync : brotliDecompressSync)(bytes, options);
    } catch {
      return undefined;
    }
  };
  const expand = codec === 'GZIP' ? promisify(gunzip) : promisify(brotliDecompress);
  return external(sync, () => expand(bytes, options).catch(() => undefined), { keepsPlace: true });
}

/** The `size` bytes that a page expands to. They end where their ArrayBuffer does, so a decoder cannot read past them. */
export function* expandPage(codec: CompressionCodec, bytes: Buffer, size: number): Task<Buffer> {
  const what = `the ${codec?.toLowerCase()} data`;
  if (codec === 'UNCOMPRESSED') return bytes;
  if (codec === 'ZSTD') {
    const compressed = new Input(new MemorySource(bytes).part(0, bytes.length));
    // The window is at most twice the page, which has been allowed for.
    return yield* fromZstd(compressed, size, () => {}).exactly(size, what);
  }
  const page = newBytes(size);
  let found: number | undefined = size;
  if (size === 0) return page;
  if (codec === 'SNAPPY') decoding(what, () => hyparquet().snappyUncompress(bytes, page));
  else if (codec === 'LZ4_RAW') found = expandLz4Block(bytes, page);
  else if (codec === 'GZIP' || codec === 'BROTLI') found = (yield* byZlib(codec, bytes, size))?.copy(page);
  else
    throw fault(
      `the codec ${codec ?? 'of the column'} is not one that is read; write the file with snappy or zstd`,
    );
  if (found !== size) throw fault(`${what} is damaged`);
  return page;
}
