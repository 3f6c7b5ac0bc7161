// The pipelined QR with controlled local pivoting. Bischof, "QR Factorization Algorithms for Coarse-Grained Distributed
// Systems", sections 3.1, 4.1 and 4.3.
//
// The ranks form a ring, and each holds whole columns. They take turns to make a reflector from their own longest
// column, and every reflector travels once round the ring. An incremental estimate of the least singular value goes with
// the turn, and a rank whose column would bring it down to the floor passes. Once all have passed the guard is dropped.
import { epsilon, indexRange } from '../../core/arrays.js';
import { asColumn, block, columnsOf, type Matrix, rowsOf } from '../../core/matrix.js';
import { largestAt } from '../../core/vectors.js';
import { IncrementalEstimate } from '../../factor/rrqr/ice.js';
import { columnNormsOf, copyOf, zeros } from '../../kernels/dense.js';
import { beginReflection, copy, factorPanel, fill, multiply, swapColumns } from '../../kernels/native.js';
import { progress, type Task } from '../../kernels/task.js';
import { place } from '../addon.js';
import type { Call } from '../call.js';

/** The estimate is seldom more than this many times too large. It is the paper's η₁. */
const trust = 3;

/** What a rank needs for its turn. */
interface Turn {
  /** How many ranks have passed since the last reflector. */
  passes: number;
  /** Whether the estimate still guards the pivots. */
  guarded: boolean;
  sigma: number;
  x: Matrix;
}

export interface Reflection {
  origin: number;
  /** The index of the pivot column, in the whole. */
  column: number;
  /** Whether it was admitted under the guard. */
  guarded: boolean;
  /** The reflector, below an entry that stands for its leading 1, and its τ. */
  V: Matrix;
  T: Matrix;
}

interface Note {
  reflection?: Reflection;
  turn?: Turn;
}

function partsOf({ reflection: H, turn }: Note): Matrix[] {
  const numbers = [H?.origin ?? -1, H?.column, H?.guarded, turn?.passes ?? -1, turn?.guarded, turn?.sigma];
  return [asColumn(Float64Array.from(numbers, Number)), ...(H ? [H.V, H.T] : []), ...(turn ? [turn.x] : [])];
}

function noteOf([{ data }, ...rest]: Matrix[]): Note {
  const [origin, column, admitted, passes, guarded, sigma] = data;
  return {
    reflection: origin < 0 ? undefined : { origin, column, guarded: admitted > 0, V: rest[0], T: rest[1] },
    turn: passes < 0 ? undefined : { passes, guarded: guarded > 0, sigma, x: rest[rest.length - 1] },
  };
}

/** One rank's columns. Its pivots move to the front, and become columns of R. */
class Columns {
  /** The first place of the column that is now at each place. */
  readonly places: Int32Array;
  /** How many rows are reduced, and how many of this rank's columns. */
  row = 0;
  private used = 0;
  /** The latest reflection has changed only its top row. The other rows still owe V·Wᵀ. */
  private owed?: { V: Matrix; W: Matrix };
  /** The length of each column below `row`, and what it was when it was last measured. */
  private lengths!: Float64Array;
  private measured!: Float64Array;

  constructor(private readonly C: Matrix) {
    this.places = indexRange(C.cols);
  }

  private get rest(): Matrix {
    return block(this.C, this.row, this.used);
  }

  *measure(): Task {
    yield* this.catchUp();
    this.lengths = new Float64Array(this.C.cols);
    this.lengths.set(yield* columnNormsOf(this.rest), this.used);
    this.measured = this.lengths.slice();
  }

  *catchUp(): Task {
    if (this.owed) yield multiply(-1, this.owed.V, this.owed.W.T, 1, this.rest);
    this.owed = undefined;
  }

  /** Does only as much as the next choice of a pivot needs. */
  *reflect({ V, T }: Reflection): Task {
    yield* this.catchUp();
    const { C, rest, lengths, measured } = this;
    const W = zeros(C, rest.cols, 1);
    yield beginReflection(V, T, rest, W);
    this.owed = { V: rowsOf(V, 1), W };
    let hasCancelled = false;
    for (let j = this.used; j < C.cols; j++) {
      lengths[j] &&= lengths[j] * Math.sqrt(Math.max(0, 1 - (C.get(this.row, j) / lengths[j]) ** 2));
      hasCancelled ||= lengths[j] < epsilon(C.dtype) ** 0.25 * measured[j];
    }
    this.row++;
    if (hasCancelled) yield* this.measure();
  }

  /** The longest column, with the reflector that it would give. Nothing is changed. */
  *candidate(): Task<{ at: number; above: Matrix; V: Matrix; T: Matrix } | undefined> {
    const { C, rest, owed } = this;
    if (rest.cols === 0) return undefined;
    const j = largestAt(this.lengths.subarray(this.used));
    const [V, T] = [yield* copyOf(columnsOf(rest, j, j + 1)), zeros(C, 1, 1)];
    if (owed) yield multiply(-1, owed.V, rowsOf(owed.W, j, j + 1), 1, V);
    yield factorPanel(V, T);
    return { at: this.used + j, above: block(C, 0, this.used + j, this.row, 1), V, T };
  }

  /** Makes the column at this place the next one of R. */
  *take(at: number, { V }: Reflection): Task {
    yield* this.catchUp();
    const { C, row, used } = this;
    yield swapColumns(columnsOf(C, used), Int32Array.of(at - used));
    for (const values of [this.places, this.lengths, this.measured])
      [values[used], values[at]] = [values[at], values[used]];
    yield fill(block(C, row, used, V.rows, 1), 0, V.data[0]);
    this.used++;
  }
}

/**
 * Reduces the column-major C, which is this rank's columns of a matrix that has `steps` rows or columns, whichever are
 * fewer. `indices` are theirs in the whole. Every rank sees each reflection in order. Returns where C's columns were.
 */
export function* pipelinedQr(
  call: Call,
  C: Matrix,
  indices: Int32Array,
  { steps, floor }: { steps: number; floor: number },
  see: (reflection: Reflection, step: number) => Task,
): Task<Int32Array> {
  const [left, right] = [place.size - 1, 1].map((step) => (place.rank + step) % place.size);
  const [own, x] = [new Columns(C), zeros(C, steps, 1)];
  const estimate = new IncrementalEstimate(x);
  let hasPassed = false;
  /** The turn that a rank has handed to itself, as the first does at the start. */
  let kept: Note | undefined =
    place.rank === 0 ? { turn: { passes: 0, guarded: true, sigma: estimate.sigma, x } } : undefined;

  function* handOn(note: Note): Task {
    if (right !== place.rank) yield* call.send(right, partsOf(note));
    else kept = { turn: note.turn };
  }

  function* apply(reflection: Reflection): Task {
    yield* see(reflection, own.row);
    yield* own.reflect(reflection);
    yield progress('factor', own.row, steps);
  }

  function* play(turn: Turn): Task {
    const guarded = turn.guarded && turn.passes < place.size;
    const found = guarded && hasPassed ? undefined : yield* own.candidate();
    if (found && guarded) {
      yield copy(rowsOf(turn.x, 0, own.row), rowsOf(x, 0, own.row));
      estimate.sigma = turn.sigma;
      hasPassed = (yield* estimate.extend(found.above, rowsOf(found.V, 0, 1), trust * floor)) === 0;
    }
    if (!found || (guarded && hasPassed))
      return yield* handOn({ turn: { ...turn, guarded, passes: turn.passes + 1 } });
    const reflection = { ...found, origin: place.rank, column: indices[own.places[found.at]], guarded };
    const next = { passes: 0, guarded, sigma: estimate.sigma, x: rowsOf(x, 0, guarded ? own.row + 1 : 0) };
    // The neighbour gets it before this rank updates its other columns.
    yield* handOn({ reflection, turn: next });
    yield* own.take(found.at, reflection);
    yield* apply(reflection);
  }

  yield* own.measure();
  while (own.row < steps) {
    if (!kept) yield* own.catchUp();
    const { reflection, turn } = kept ?? noteOf(yield* call.receive(left));
    kept = undefined;
    if (reflection && reflection.origin !== right) yield* handOn({ reflection });
    if (reflection) yield* apply(reflection);
    if (turn && own.row < steps) yield* play(turn);
  }
  yield* own.catchUp();
  return own.places;
}
