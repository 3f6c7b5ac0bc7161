// The right-hand sides of a sharded matrix, of which each rank passes its own rows.
import { badShape, ranksDiffer } from '../core/errors.js';
import type { Matrix } from '../core/matrix.js';
import type { Sides } from '../core/vectors.js';
import { copyOf, zeros } from '../kernels/dense.js';
import { accept, finiteNorm, vectorAsColumn } from '../kernels/inputs.js';
import type { Task } from '../kernels/task.js';
import { type AcrossRanks, byEntries, reduceNumbers } from './reductions.js';
import type { Shards } from './shards.js';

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

/** A column-major copy of this rank's rows of b, which are finite. */
export function* sidesOf({ ranks, heldRows, dtype }: Shards, b: Sides): Task<{ B: Matrix; vector: boolean }> {
  const vector = yield* vectorAsColumn(b, 'b');
  const own = yield* copyOf(yield* accept(vector ?? b, 'b'));
  if (own.rows !== heldRows)
    throw badShape(
      `b must have ${heldRows} ${vector ? 'entries' : 'rows'}, one for each of this rank's rows of A; received ${own.rows}`,
    );
  const norm = yield* finiteNorm(own, 'b', ranks.first);
  const width = yield* agreedWidth(vector ? aVector : own.cols, ranks);
  yield* ranks.wholeNorm(norm, 'b', 'float64');
  return {
    B: own.rows > 0 ? own : zeros({ dtype }, 0, width === aVector ? 1 : width),
    vector: width === aVector,
  };
}
