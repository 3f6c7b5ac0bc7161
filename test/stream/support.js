import fc from 'fast-check';
import { Matrix } from 'rankwise';
import { rowsOf } from '#lib/core/matrix.js';
import { gaussian } from '../../bench/gallery.js';

export { rowsOf };

/** A stream of this many columns folds its rows 16384 at a time, so this many rows fill two batches and more. */
export const long = 40_000;

/** Block lengths, which are used in a cycle. Some cross a batch, and some are empty. */
export const chunkings = fc
  .array(fc.oneof(fc.integer({ min: 0, max: 3 }), fc.integer({ min: 1, max: 35_000 })), { maxLength: 5 })
  .map((lengths) => [...lengths, 500]);

export function* ranges(rows, lengths) {
  for (let first = 0, k = 0; first < rows; k++) {
    const end = Math.min(rows, first + lengths[k % lengths.length]);
    yield [first, end];
    first = end;
  }
}

export function filled(Stream, A, lengths = [A.rows], B = undefined) {
  const stream = new Stream({ cols: A.cols });
  for (const [from, to] of ranges(A.rows, lengths))
    stream.push(rowsOf(A, from, to), B && (B instanceof Matrix ? rowsOf(B, from, to) : B.subarray(from, to)));
  return stream;
}

/** A new stream of these rows, with a right-hand side if it needs one. */
export function sample(Stream, rows, cols = 4, seed = 0) {
  const b = Stream.name === 'StreamingLstsq' ? gaussian(rows, 1, seed + 100).data : undefined;
  return filled(Stream, gaussian(rows, cols, seed), [7000], b);
}
