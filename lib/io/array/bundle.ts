// A file of several named arrays, and which of them is meant.
import { describe } from '../../core/errors.js';
import type { Task } from '../../kernels/task.js';
import { listOf, within } from '../damage.js';
import { fault, mention, optionFault, phrase } from '../fault.js';
import type { OpenArray } from './matrix.js';

/** What .npz and safetensors both offer. */
export interface Bundle {
  names: string[];
  /** The shape of an array, unless it holds something other than numbers. */
  shapeOf(name: string): Task<number[] | undefined>;
  /** A stream can open only one array. */
  open<T>(name: string, use: (array: OpenArray) => Task<T>): Task<T>;
}

/** The array that `field` names, or the only one, or the only one that has as many dimensions as `suits` the caller. */
function* chooseArray(
  bundle: Bundle,
  field: string | undefined,
  suits: (dimensions: number) => boolean,
): Task<string> {
  const { names } = bundle;
  if (names.length === 0) throw fault('the file holds no arrays');
  if (field !== undefined) {
    if (names.includes(field)) return field;
    throw optionFault(
      phrase`the file has no array ${describe(field)}, which ${mention('field')} asks for; it has ${listOf(names)}`,
    );
  }
  if (names.length === 1) return names[0];
  const suitable: string[] = [];
  for (const name of names)
    if (suitable.length < 2 && suits((yield* bundle.shapeOf(name))?.length ?? 0)) suitable.push(name);
  if (suitable.length === 1) return suitable[0];
  throw fault(
    phrase`the file holds the arrays ${listOf(names)}; choose one, as with ${mention('field', suitable[0] ?? names[0])}`,
  );
}

/** Runs `use` on the array that is meant. If that was a guess, a note says so. */
export function* withChosenArray<T>(
  bundle: Bundle,
  field: string | undefined,
  suits: (dimensions: number) => boolean,
  use: (array: OpenArray) => Task<T>,
): Task<{ result: T; notes: string[] }> {
  const name = yield* chooseArray(bundle, field, suits);
  const result = yield* within(`array ${describe(name)}`, bundle.open(name, use));
  const others = field === undefined ? bundle.names.filter((other) => other !== name) : [];
  return {
    result,
    notes: others.length > 0 ? [`Read the array ${describe(name)}, and left out ${listOf(others)}.`] : [],
  };
}
