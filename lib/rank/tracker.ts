// The public face of a tracked matrix: its checks, its twins, and the order of its calls.

import { checkEntries, type FloatArray } from '../core/arrays.js';
import { checkIndex } from '../core/checks.js';
import { badShape, invalidType } from '../core/errors.js';
import type { Matrix, MatrixLike } from '../core/matrix.js';
import {
  type ResultOptions,
  type RunOptions,
  readOptions,
  resultChecks,
  runChecks,
} from '../core/options.js';
import type { Precision } from '../core/precision.js';
import type { VectorLike } from '../core/vectors.js';
import { copyOf, fixSigns, packed } from '../kernels/dense.js';
import {
  accept,
  finiteNorm,
  held,
  rejectOverflow,
  vectorAsColumn,
  withPrecision,
} from '../kernels/inputs.js';
import { runAsync, runSync } from '../kernels/runners.js';
import { progress, type Task } from '../kernels/task.js';
import { Turns } from '../kernels/turns.js';
import { type RankOptions, rankChecks } from './rank.js';
import { type Side, Tracked } from './tracked.js';

/**
 * A matrix that gains and loses rows and columns, with its rank and null space kept current. Each update returns
 * the new rank, or throws and changes nothing. `Async` calls run in the order in which they were made.
 */
export interface RankTracker<Data extends FloatArray = FloatArray> {
  readonly rows: number;
  readonly cols: number;
  readonly rank: number;
  /** An orthonormal cols × (cols − rank) matrix, which is the caller's to keep. */
  nullSpace(options?: ResultOptions): Matrix<Data>;
  nullSpaceAsync(options?: ResultOptions): Promise<Matrix<Data>>;
  /** Appends a row. */
  addRow(row: VectorLike, options?: RunOptions): number;
  addRowAsync(row: VectorLike, options?: RunOptions): Promise<number>;
  /** Appends a column. */
  addColumn(column: VectorLike, options?: RunOptions): number;
  addColumnAsync(column: VectorLike, options?: RunOptions): Promise<number>;
  /** Later rows move up by one. */
  removeRow(index: number, options?: RunOptions): number;
  removeRowAsync(index: number, options?: RunOptions): Promise<number>;
  /** Later columns move left by one. */
  removeColumn(index: number, options?: RunOptions): number;
  removeColumnAsync(index: number, options?: RunOptions): Promise<number>;
}

const rankOf = ({ W }: Tracked): number => W.rows - W.cols;

function* add(state: Tracked, side: Side, source: VectorLike, options?: RunOptions): Task<number> {
  readOptions(side === 'row' ? 'addRow' : 'addColumn', options, runChecks);
  const [name, { rows, cols, dtype }] = [`the ${side}`, state.A];
  const given = yield* vectorAsColumn(source, name);
  if (!given) throw invalidType(name, 'a vector', source);
  const [length, across] = side === 'row' ? [cols, 'column'] : [rows, 'row'];
  if (given.rows !== length)
    throw badShape(`${name} must have ${length} entries, one for each ${across}; received ${given.rows}`);
  const vector = yield* held(given);
  yield* finiteNorm(side === 'row' ? vector.T : vector, name);
  const own = yield* withPrecision(yield* copyOf(vector), dtype);
  yield* rejectOverflow(own, name);
  yield* state.update(side, own);
  return rankOf(state);
}

function* remove(state: Tracked, side: Side, index: number, options?: RunOptions): Task<number> {
  readOptions(side === 'row' ? 'removeRow' : 'removeColumn', options, runChecks);
  checkIndex(index, side === 'row' ? state.A.rows : state.A.cols, `the ${side}`);
  yield* state.update(side, index);
  return rankOf(state);
}

function* basisOf(state: Tracked, options?: ResultOptions): Task<Matrix> {
  const { order = 'row' } = readOptions('nullSpace', options, resultChecks);
  const basis = yield* packed(yield* state.basis(), order);
  yield* fixSigns(basis);
  yield progress('rank', 1, 1);
  return basis;
}

function* trackerTask(source: MatrixLike, given?: RankOptions): Task<RankTracker> {
  const options = readOptions('rankTracker', given, rankChecks);
  const input = yield* accept(source, 'A');
  checkEntries(input.cols, input.cols, '; a tracker keeps a triangle with a row for each column');
  const [state, turns] = [yield* Tracked.of(yield* copyOf(input, 'row'), options), new Turns('the tracker')];
  return {
    get rows() {
      return state.A.rows;
    },
    get cols() {
      return state.A.cols;
    },
    get rank() {
      return rankOf(state);
    },
    nullSpace: (controls) => turns.now(basisOf(state, controls), controls),
    nullSpaceAsync: (controls) => turns.later(basisOf(state, controls), controls),
    addRow: (row, controls) => turns.now(add(state, 'row', row, controls), controls),
    addRowAsync: (row, controls) => turns.later(add(state, 'row', row, controls), controls),
    addColumn: (column, controls) => turns.now(add(state, 'column', column, controls), controls),
    addColumnAsync: (column, controls) => turns.later(add(state, 'column', column, controls), controls),
    removeRow: (index, controls) => turns.now(remove(state, 'row', index, controls), controls),
    removeRowAsync: (index, controls) => turns.later(remove(state, 'row', index, controls), controls),
    removeColumn: (index, controls) => turns.now(remove(state, 'column', index, controls), controls),
    removeColumnAsync: (index, controls) => turns.later(remove(state, 'column', index, controls), controls),
  };
}

/** Starts tracking a copy of A, which may have no rows or no columns. */
export function rankTracker<In extends MatrixLike = MatrixLike>(
  A: In,
  options?: RankOptions,
): RankTracker<Precision<In>> {
  return runSync(trackerTask(A, options), options);
}

/** `rankTracker`, leaving the event loop free. */
export function rankTrackerAsync<In extends MatrixLike = MatrixLike>(
  A: In,
  options?: RankOptions,
): Promise<RankTracker<Precision<In>>> {
  return runAsync(trackerTask(A, options), options);
}
