// Least squares from the triangle of [A, b], which TSQR gives to every rank.
import { badShape, ranksDiffer } from '../core/errors.js';
import { columnsOf, type Matrix, rowsOf } from '../core/matrix.js';
import type { Sides } from '../core/vectors.js';
import { streamedTriangle } from '../factor/qr/streamed.js';
import { requireTall } from '../factor/workspace.js';
import { copyOf, zeros } from '../kernels/dense.js';
import { accept, vectorAsColumn, withPrecision } from '../kernels/inputs.js';
import { copy } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { solveCompressed } from '../solve/lstsq/compressed.js';
import {
  compressedChecks,
  type LstsqOptions,
  type LstsqResult,
  type NeedsRows,
  readLstsqOptions,
} from '../solve/lstsq/lstsq.js';
import { BlockSource, type Source } from '../sources/source.js';
import { type AcrossRanks, byEntries, reduceNumbers } from './reductions.js';

/** [A, B] in float64, for loading by whole rows. */
function sideBySide(A: Matrix, B: Matrix, overRows: AcrossRanks): Source {
  const shape = { rows: overRows.whole(), cols: A.cols + B.cols };
  return new BlockSource({ ...shape, dtype: 'float64', order: A.order, overRows }, function* (i, _j, target) {
    const part = (M: Matrix) => withPrecision(rowsOf(M, i, i + target.rows), 'float64');
    yield copy(yield* part(A), columnsOf(target, 0, A.cols));
    yield copy(yield* part(B), columnsOf(target, A.cols));
  });
}

/** Stands for a vector among counts of columns. */
const aVector = -1;

const extremes = byEntries((lower, upper) =>
  Float64Array.of(Math.min(lower[0], upper[0]), Math.max(lower[1], upper[1])),
);

/** The columns of b on the ranks that have rows. The others have no say, since `[]` may be a vector or a matrix. */
function* agreedWidth(own: number, ranks: AcrossRanks): Task<number> {
  const range = ranks.held() > 0 || ranks.whole() === 0 ? [own, own] : [Number.POSITIVE_INFINITY, aVector];
  const [least, most] = yield* reduceNumbers(
    ranks.call,
    'the width of b',
    Float64Array.from(range),
    extremes,
  );
  if (least === most) return most;
  const other = least === aVector ? 'is a vector' : `has ${least}`;
  throw ranksDiffer(`b must be alike on all ranks; on one b has ${most} columns, and on another b ${other}`);
}

export function* lstsqAcross(
  A: Matrix,
  ranks: AcrossRanks,
  b: Sides,
  given?: LstsqOptions,
): Task<LstsqResult<Sides>> {
  const options = readLstsqOptions('lstsq', given as Omit<LstsqOptions, NeedsRows>, compressedChecks);
  requireTall({ rows: ranks.whole(), cols: A.cols });
  const vector = yield* vectorAsColumn(b, 'b');
  const own = yield* copyOf(yield* accept(vector ?? b, 'b'));
  if (own.rows !== A.rows)
    throw badShape(
      `b must have ${A.rows} ${vector ? 'entries' : 'rows'}, one for each of this rank's rows of A; received ${own.rows}`,
    );
  const width = yield* agreedWidth(vector ? aVector : own.cols, ranks);
  const B = own.rows > 0 ? own : zeros(A, 0, width === aVector ? 1 : width);
  yield* ranks.finiteNorm(A, 'A');
  yield* ranks.finiteNorm(B, 'b');

  const R = yield* streamedTriangle(sideBySide(A, B, ranks));
  const original = { rows: ranks.whole(), dtype: A.dtype, vector: width === aVector };
  return yield* solveCompressed(columnsOf(R, 0, A.cols), columnsOf(R, A.cols), original, options);
}
