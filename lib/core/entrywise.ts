// Copying, adding and scaling the entries of a dense or sparse matrix, on the calling thread.
import { type FloatArray, type NumericArray, toFloatArray } from './arrays.js';
import { badShape, invalidType, notFiniteAt, outOfRange } from './errors.js';
import type { Layout } from './layout.js';
import { byLines, forEachLine, type Lines } from './lines.js';
import { readOptions } from './options.js';

export interface ScaleOptions {
  /** A factor for each row, or one for all. */
  rows?: NumericArray | number | undefined;
  /** A factor for each column, or one for all. */
  cols?: NumericArray | number | undefined;
}

/** How far apart in B's data A's lines are, and the places along them. */
function stepsIn(B: Layout, A: Lines): [number, number] {
  return B.order === A.order ? [B.stride, 1] : [1, B.stride];
}

/** B ← B + factor·A */
export function addInto(B: Layout, A: Lines, factor: number): void {
  const { data, indices } = A;
  const target = B.data;
  const [lineStep, placeStep] = stepsIn(B, A);
  forEachLine(A, (line, from, to) => {
    for (let e = from; e < to; e++)
      target[line * lineStep + (indices ? indices[e] : e - from) * placeStep] += factor * data[e];
  });
}

/** B ← A, for a B of zeros. */
export function copyInto(B: Layout, A: Lines): void {
  const { data } = A;
  const target = B.data;
  const [lineStep, placeStep] = stepsIn(B, A);
  if (A.indices) addInto(B, A, 1);
  else
    forEachLine(A, (line, from, to) => {
      for (let e = from; e < to; e++) target[line * lineStep + (e - from) * placeStep] = data[e];
    });
}

export function checkFactor(factor: number, name: string): void {
  if (!Number.isFinite(factor))
    throw (typeof factor === 'number' ? outOfRange : invalidType)(name, 'a finite number', factor);
}

/** `count` finite factors, from a list of them or from one for all. */
function readFactors(given: NumericArray | number, count: number, name: string): FloatArray {
  if (typeof given === 'number') {
    checkFactor(given, name);
    return new Float64Array(count).fill(given);
  }
  const factors = toFloatArray(given, name);
  if (factors.length !== count)
    throw badShape(`${name} must have ${count} factors; received ${factors.length}`);
  const at = factors.findIndex((factor) => !Number.isFinite(factor));
  if (at >= 0) throw notFiniteAt(name, factors[at], [at]);
  return factors;
}

/** `readFactors` checks them, against the shape. */
const later = () => {};

/** A ← diag(rows)·A·diag(cols) */
export function scaleInPlace(A: Lines, options: ScaleOptions): void {
  const { rows = 1, cols = 1 } = readOptions('scale', options, { rows: later, cols: later });
  const [ofLines, ofPlaces] = byLines(
    A,
    readFactors(rows, A.rows, 'rows'),
    readFactors(cols, A.cols, 'cols'),
  );
  const { data, indices } = A;
  forEachLine(A, (line, from, to) => {
    for (let e = from; e < to; e++)
      data[e] = data[e] * ofLines[line] * ofPlaces[indices ? indices[e] : e - from];
  });
}
