// Random number generators. No two purposes, and no two draws, share any.
import type { Matrix } from '../core/matrix.js';
import type { Order } from '../core/options.js';
import { type Typed, zeros } from '../kernels/dense.js';
import { gaussian, type Key, randomSigns, randomWords } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';

/** Each call gives the key of the next draw. */
export type Rng = () => Key;

/** FNV-1a. */
function hash(text: string): number {
  let value = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) value = Math.imul(value ^ text.charCodeAt(i), 0x01000193);
  return value >>> 0;
}

/** `purpose` names the function and what it draws for, as in 'hqrrp sketch'. */
export function rng(seed: number | undefined, purpose: string): Rng {
  const [low, high, id] = [(seed ?? 0) >>> 0, Math.floor((seed ?? 0) / 2 ** 32), hash(purpose)];
  let draw = 0;
  return () => [low, high, id, draw++];
}

/** For the rows from `first` on. Processes that drew the same numbers would repeat each other's rows. */
export function rngFrom(random: Rng, first: number): Rng {
  return () => {
    const [low, high, purpose, draw] = random();
    return [low, high, (purpose ^ Math.imul(first, 0x9e3779b1)) >>> 0, draw];
  };
}

export function* gaussianMatrix(
  like: Typed,
  rows: number,
  cols: number,
  random: Rng,
  order: Order = 'col',
): Task<Matrix> {
  const G = zeros(like, rows, cols, order);
  yield gaussian(G, random());
  return G;
}

export function* signMatrix(like: Typed, rows: number, cols: number, random: Rng): Task<Matrix> {
  const D = zeros(like, rows, cols);
  yield randomSigns(D, random());
  return D;
}

/** `count` distinct indices below `limit`, in ascending order, by Floyd's method. */
export function* distinctIndices(count: number, limit: number, random: Rng): Task<Int32Array> {
  const words = new Int32Array(count);
  yield randomWords(words, random());
  const chosen = new Set<number>();
  for (let i = 0; i < count; i++) {
    const top = limit - count + i;
    const index = Math.floor(((words[i] >>> 0) / 2 ** 32) * (top + 1));
    chosen.add(chosen.has(index) ? top : index);
  }
  return Int32Array.from(chosen).sort();
}
