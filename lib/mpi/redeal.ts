// Moves a matrix from one dealing to another.
import { inversePermutation } from '../core/arrays.js';
import { block, type Matrix, rowsOf, view } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import { zeros } from '../kernels/dense.js';
import { copy, gatherColumns, permuteColumns } from '../kernels/native.js';
import { done, inSlices, type Task } from '../kernels/task.js';
import { tuning } from '../kernels/tuning.js';
import type { Source } from '../sources/source.js';
import { sourceOf } from '../sources/stored.js';
import { place } from './addon.js';
import type { Call } from './call.js';
import { byRows, type Dealing, type Partition, partsOf, Runs } from './dealing.js';
import { inTurn } from './group.js';

/** The places in one part, sorted by the part of another partition that their indices fall in. */
interface Overlaps {
  places: Int32Array;
  starts: Int32Array;
}

function* overlapsOf(own: Partition, part: number | undefined, other: Partition): Task<Overlaps> {
  const places = new Int32Array(part === undefined ? 0 : own.count(part));
  const starts = new Int32Array(other.parts + 2);
  const each = (visit: (at: number, owner: number) => void) =>
    inSlices(
      places.length,
      (start, end) => {
        for (let at = start; at < end; at++) visit(at, other.owner(own.indexAt(part as number, at)));
      },
      tuning.cellCost,
    );
  yield* each((_, owner) => starts[owner + 2]++);
  for (let owner = 2; owner < starts.length; owner++) starts[owner] += starts[owner - 1];
  yield* each((at, owner) => {
    places[starts[owner + 1]++] = at;
  });
  return { places, starts };
}

const within = ({ places, starts }: Overlaps, part: number): Int32Array =>
  places.subarray(starts[part], starts[part + 1]);

/** A[rows, cols] for a run of rows, a few at a time. Each piece overwrites the one before it. */
function* forEachPiece(
  A: Source,
  rows: Int32Array,
  cols: Int32Array,
  scratch: [Matrix, Matrix],
  take: (piece: Matrix) => Task,
): Task {
  const height = scratch[0].rows;
  for (let first = 0; first < rows.length && cols.length > 0; first += height) {
    const [lines, piece] = [A.cols, cols.length].map((width, i) =>
      view(scratch[i].data, Math.min(height, rows.length - first), width, A.order),
    );
    yield* A.load(rows[first], 0, lines);
    yield gatherColumns(lines, cols, piece);
    yield* take(piece);
  }
}

/** This rank's part in the new dealing, from its `own` in the old. */
export function* redeal(
  call: Call,
  own: Source,
  from: Dealing,
  to: Dealing<Runs>,
  order: Order = 'col',
): Task<Matrix> {
  yield* call.beginExchange('a new dealing');
  const [held, wanted] = [partsOf(from, place.rank), partsOf(to, place.rank)];
  const rowsOut = yield* overlapsOf(from.rows, held?.[0], to.rows);
  const colsOut = yield* overlapsOf(from.cols, held?.[1], to.cols);
  const rowsIn = yield* overlapsOf(to.rows, wanted?.[0], from.rows);
  const colsIn = yield* overlapsOf(to.cols, wanted?.[1], from.cols);
  const M = zeros(own, rowsIn.places.length, colsIn.places.length, order);
  const height = Math.min(own.heldRows, Math.ceil(tuning.blockEntries / Math.max(1, own.cols)));
  const scratch: [Matrix, Matrix] = [zeros(own, height, own.cols), zeros(own, height, own.cols)];

  // In each step the ranks pair off, and over all steps each meets every other once.
  for (let step = 0; step < place.size; step++) {
    const other = (step - place.rank + place.size) % place.size;
    const [target, origin] = [partsOf(to, other), partsOf(from, other)];
    const [i, j] = origin ?? [from.rows.parts, from.cols.parts];
    let room = block(
      M,
      rowsIn.starts[i],
      colsIn.starts[j],
      within(rowsIn, i).length,
      within(colsIn, j).length,
    );
    function* put(piece: Matrix): Task {
      yield copy(piece, rowsOf(room, 0, piece.rows));
      room = rowsOf(room, piece.rows);
    }
    function* receive(): Task {
      while (room.rows * room.cols > 0) yield* put((yield* call.receive(other))[0]);
    }
    const take = other === place.rank ? put : (piece: Matrix) => call.send(other, [piece]);
    const send = target
      ? forEachPiece(own, within(rowsOut, target[0]), within(colsOut, target[1]), scratch, take)
      : done(undefined);
    yield* other === place.rank ? send : inTurn(other, send, receive());
  }
  // The pieces lie side by side in the order of their origins.
  if (from.cols.parts > 1) yield permuteColumns(M, inversePermutation(colsIn.places));
  if (!(from.rows instanceof Runs)) yield permuteColumns(M.T, inversePermutation(rowsIn.places));
  return M;
}

/** The whole matrix, on every rank. It is row-major. */
export function* gatherWhole(call: Call, own: Matrix, from: Dealing): Task<Matrix> {
  const onFirst = byRows(new Runs([from.rows.length]), from.cols.length);
  const M = yield* redeal(call, sourceOf(own), from, onFirst, 'row');
  return (yield* call.reduce('the whole', [M.T], { merge: (first) => done(first) }))[0].T;
}
