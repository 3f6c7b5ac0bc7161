// Counts the rows of a file ahead of their reading, so that their numbers can be parsed straight into the matrix.
import { countLines } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import type { Seekable } from '../bytes/origin.js';
import { lineFeed } from '../text/splitter.js';
import type { BodyReader } from './body.js';

const pieceBytes = 2 ** 21;

/** Reading a byte of text once more costs about as much as moving this many bytes of numbers to fresh memory. */
const readingCost = 0.6;

/** The last `left` bytes of the file are still to be read, and start with a row. Rows so far have had `rowBytes` each. */
export function* expectRows(body: BodyReader, file: Seekable, left: number, rowBytes: number): Task {
  const { numbers, rowLength } = body;
  const pays = left > pieceBytes && numbers.entryBytes * rowLength > readingCost * rowBytes;
  if (!pays || Number.isFinite(body.rowsWanted)) return;
  const input = file.part(file.size - left, left, 'the table').open();
  // Each piece starts with the last byte of the one before.
  const piece = new Uint8Array(pieceBytes).fill(lineFeed, 0, 1);
  let rows = 0;
  while (input.left) {
    const length = yield* input.fill(piece.subarray(1));
    rows += yield countLines(piece.subarray(0, length + 1));
    piece[0] = piece[length];
  }
  numbers.expect(numbers.length + rows * rowLength);
}
