// Least squares from the triangle of [A, b], which TSQR gives to every rank.
import { badShape, ranksDiffer } from '../core/errors.js';
import type { Matrix } from '../core/matrix.js';
import { vectorAsColumn } from '../core/vectors.js';
import { columnsOf, rowsOf } from '../core/views.js';
import { streamedTriangle } from '../factor/qr/streamed.js';
import { copyOf, zeros } from '../kernels/dense.js';
import { accept, withPrecision } from '../kernels/inputs.js';
import { copy } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { compressedChecks, solveCompressed } from '../solve/lstsq/compressed.js';
import { type LstsqOptions, readProblem } from '../solve/lstsq/lstsq.js';
import { finiteNormAcross, requireTall, type Shards } from '../sources/shards.js';
import type { Tiled } from '../sources/tiles.js';
import type { Call } from './call.js';
import { byEntries, reduceNumbers } from './reductions.js';

/** [A, B] in float64, for loading by whole rows. */
function sideBySide(A: Matrix, B: Matrix): Tiled {
  return {
    ...{ rows: A.rows, cols: A.cols + B.cols, dtype: 'float64', order: A.order },
    *load(i, _j, target) {
      const part = (M: Matrix) => withPrecision(rowsOf(M, i, i + target.rows), 'float64');
      yield copy(part(A), columnsOf(target, 0, A.cols));
      yield copy(part(B), columnsOf(target, A.cols));
    },
  };
}

/** Stands for a vector among counts of columns. */
const aVector = -1;

const extremes = byEntries((lower, upper) =>
  Float64Array.of(Math.min(lower[0], upper[0]), Math.max(lower[1], upper[1])),
);

/** The columns of b on the ranks that have rows. The others have no say, since `[]` may be a vector or a matrix. */
function* agreedWidth(call: Call, own: number, { rows, held }: Shards): Task<number> {
  const range = held > 0 || rows === 0 ? [own, own] : [Number.POSITIVE_INFINITY, aVector];
  const [least, most] = yield* reduceNumbers(call, 'the width of b', Float64Array.from(range), extremes);
  if (least === most) return most;
  const other = least === aVector ? 'is a vector' : `has ${least}`;
  throw ranksDiffer(`b must be alike on all ranks; on one b has ${most} columns, and on another b ${other}`);
}

export function* lstsqAcross(
  call: Call,
  A: Matrix,
  shards: Shards,
  b: unknown,
  given: unknown,
): Task<unknown> {
  const options = readProblem('lstsq', given as Omit<LstsqOptions, 'weights' | 'refine'>, compressedChecks);
  requireTall({ rows: shards.rows, cols: A.cols });
  const vector = vectorAsColumn(b, 'b');
  const own = yield* copyOf(yield* accept(vector ?? b, 'b'));
  if (own.rows !== A.rows)
    throw badShape(
      `b must have ${A.rows} ${vector ? 'entries' : 'rows'}, one for each of this rank's rows of A; received ${own.rows}`,
    );
  const width = yield* agreedWidth(call, vector ? aVector : own.cols, shards);
  const B = own.rows > 0 ? own : zeros(A, 0, width === aVector ? 1 : width);
  yield* finiteNormAcross(A, 'A', shards);
  yield* finiteNormAcross(B, 'b', shards);

  const R = yield* shards.triangle(yield* streamedTriangle(sideBySide(A, B)));
  const original = { rows: shards.rows, dtype: A.dtype, vector: width === aVector };
  return yield* solveCompressed(columnsOf(R, 0, A.cols), columnsOf(R, A.cols), original, options);
}
