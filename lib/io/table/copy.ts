// Copies the cells of one column into a block of the matrix.
import { type FloatArray, isFloatArray } from '../../core/arrays.js';
import { describe } from '../../core/errors.js';
import { giveWay, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { mention, type Phrase, phrase } from '../fault.js';
import { beyondFloat32, missingAdvice } from '../missing.js';
import type { ReadOptions } from '../options.js';
import { parseText } from '../text/numbers.js';
import type { Cells, Run, Value } from './columns.js';

/** The part of a block, which lies by rows, that one column of the table fills. */
export interface Target {
  data: FloatArray;
  cols: number;
  first: number;
  width: number;
  /** The column as an option names it. */
  key: string | number;
  /** The error for a cell in this row of the block. */
  faultAt(row: number, words: Phrase): Error;
}

/** The slow way, for a value that is not a number already. */
function toNumber(value: Value, row: number, { faultAt, key }: Target, options: ReadOptions): number {
  if (value !== null && typeof value !== 'string') return Number(value);
  if (value === null || options.missingValues?.includes(value)) {
    if (options.missing) return Number.NaN;
    throw faultAt(row, phrase`a value is missing; ${missingAdvice}`);
  }
  const number = parseText(value);
  if (number !== undefined) return number;
  const asGap = phrase`if it marks a gap, pass ${mention('missingValues', [value.slice(0, 40)])} and ${mention('missing', 'drop')}`;
  throw faultAt(
    row,
    phrase`${describe(value)} is not a number; ${asGap}, or else set the column aside with ${mention('labels', [key])}`,
  );
}

/** Entry k of `run`, from `start` up to `end`, goes to data[at + (k − start)·step]. Returns where it meets one that needs care. */
function copyPlain(run: Run, start: number, end: number, data: FloatArray, at: number, step: number): number {
  if (step === 1 && isFloatArray(run) && run.BYTES_PER_ELEMENT <= data.BYTES_PER_ELEMENT) {
    data.set(run.subarray(start, end), at);
    return end;
  }
  for (let k = start, to = at; k < end; k++, to += step) {
    const value = run[k];
    if (typeof value !== 'number') return k;
    data[to] = value;
    if (Math.abs(data[to]) === Infinity) return k;
  }
  return end;
}

/** Rows whose vectors are missing are filled in here. Returns the others. */
function presentRows(lengths: Int32Array, target: Target, options: ReadOptions): number[] {
  const { data, cols, first, width } = target;
  const present: number[] = [];
  for (let i = 0; i < lengths.length; i++) {
    if (lengths[i] === width) present.push(i);
    else if (lengths[i] === 0)
      data.fill(toNumber(null, i, target, options), i * cols + first, i * cols + first + width);
    else
      throw target.faultAt(
        i,
        phrase`this vector has a length of ${lengths[i]}, and the first has a length of ${width}; if the column is not the data, pass ${mention('exclude', [target.key])}`,
      );
  }
  return present;
}

/** Refuses a missing cell unless `options.missing` deals with it, and anything else that is no number. */
export function* copyCells({ runs, lengths }: Cells, target: Target, options: ReadOptions): Task {
  const { data, cols, first, width } = target;
  const present = lengths && presentRows(lengths, target, options);
  let done = 0;
  let sinceTurn = 0;
  for (const run of runs) {
    for (let start = 0; start < run.length; ) {
      const row = present ? present[Math.floor(done / width)] : done;
      const at = row * cols + first + (done % width);
      const most = Math.min(present ? width - (done % width) : Infinity, tuning.sliceLength);
      const end = Math.min(run.length, start + most);
      let stop = copyPlain(run, start, end, data, at, present ? 1 : cols);
      if (stop === start) {
        const value = run[stop++];
        const number = typeof value === 'number' ? value : toNumber(value, row, target, options);
        data[at] = number;
        if (Number.isFinite(number) && !Number.isFinite(data[at]))
          throw target.faultAt(row, beyondFloat32(number));
      }
      done += stop - start;
      sinceTurn += stop - start;
      start = stop;
      if (sinceTurn < tuning.sliceLength) continue;
      sinceTurn = 0;
      yield* giveWay();
    }
  }
}
