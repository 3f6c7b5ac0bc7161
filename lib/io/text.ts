// A text file as a sequence of chunks of UTF-8, whatever its byte-order mark says it is.
import { progress, type Task } from '../kernels/task.js';
import { fault, type InputFile, readBytes } from './file.js';

/** Parsed in a millisecond or two. The async runner gives way at each read. */
const chunkSize = 1 << 16;

export interface TextFile extends InputFile {
  readonly encoding: 'utf-8' | 'utf-16le' | 'utf-16be';
  /** The length of the byte-order mark. */
  readonly start: number;
  /** The first chunk, one character to a byte of UTF-8, for recognising the format. */
  readonly opening: string;
}

export function* asText(file: InputFile): Task<TextFile> {
  const bytes = yield* readBytes(file, 0, chunkSize);
  const mark = bytes.toString('hex', 0, 4);
  if (mark === 'fffe0000' || mark === '0000feff') throw fault('this is UTF-32 text; save it as UTF-8');
  if (mark.startsWith('fffe') || mark.startsWith('feff')) {
    const encoding = mark.startsWith('fffe') ? 'utf-16le' : 'utf-16be';
    const opening = Buffer.from(new TextDecoder(encoding).decode(bytes)).toString('latin1');
    return { ...file, encoding, start: 2, opening };
  }
  const start = mark.startsWith('efbbbf') ? 3 : 0;
  return { ...file, encoding: 'utf-8', start, opening: bytes.toString('latin1', start) };
}

export interface ChunkReader {
  push(chunk: Buffer, last: boolean): void;
}

/** Feeds the file to `reader`: all of it, with progress, or quietly until `enough` says so. */
export function* readText(file: TextFile, reader: ChunkReader, enough?: () => boolean): Task {
  const decoder = file.encoding === 'utf-8' ? undefined : new TextDecoder(file.encoding);
  for (let position = file.start; position < file.size && !enough?.(); ) {
    const bytes = yield* readBytes(file, position, chunkSize);
    position += bytes.length;
    const last = position === file.size;
    reader.push(decoder ? Buffer.from(decoder.decode(bytes, { stream: !last })) : bytes, last);
    if (!enough) yield progress('read', position, file.size);
  }
}
