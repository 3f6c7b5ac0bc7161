// Text by the line or by the piece.
import type { Task } from '../../kernels/task.js';
import type { Input } from '../bytes/input.js';

const [lineFeed, carriageReturn] = [10, 13];

/** More than any line that is read for its content. */
const maxLineBytes = 1 << 12;

/** Takes lines while `wanted` asks for more. It gets each line's start, one character to a byte. */
export function* takeLines(input: Input, wanted: (line: string) => boolean): Task {
  let line = '';
  let previous = 0;
  for (let piece = yield* input.take(); piece; piece = yield* input.take()) {
    for (let at = 0; at < piece.length; previous = piece[at++]) {
      const byte = piece[at];
      if (byte === lineFeed && previous === carriageReturn) continue;
      if (byte !== lineFeed && byte !== carriageReturn) {
        if (line.length < maxLineBytes) line += String.fromCharCode(byte);
      } else if (wanted(line)) line = '';
      else {
        input.putBack([piece.subarray(at + 1)]);
        if (byte === carriageReturn && (yield* input.peek(1))[0] === lineFeed) input.skip(1);
        return;
      }
    }
  }
  if (line !== '') wanted(line);
}

export interface ChunkReader {
  push(chunk: Buffer, last: boolean): void;
}

/** Feeds `reader` until the text ends or `enough` says so, and then leaves the input as it was. */
export function* previewText(input: Input, reader: ChunkReader, enough: () => boolean): Task {
  const seen: Buffer[] = [];
  while (!enough()) {
    const piece = yield* input.take();
    reader.push(piece ?? Buffer.alloc(0), !piece);
    if (!piece) break;
    seen.push(piece);
  }
  input.putBack(seen);
}

/** `between` may give work to do after each piece. */
export function* readText(input: Input, reader: ChunkReader, between?: () => Task | undefined): Task {
  for (let piece = yield* input.take(); piece; piece = yield* input.take()) {
    reader.push(piece, false);
    const work = between?.();
    if (work) yield* work;
  }
  reader.push(Buffer.alloc(0), true);
}
