// Errors about a binary file, whose places are parts of it and not lines.
import { describe } from '../core/errors.js';
import type { Task } from '../kernels/task.js';
import { fault, phraseOf } from './fault.js';

const codeOf = (error: unknown) => (error as NodeJS.ErrnoException | undefined)?.code;

/** Puts `place` before any complaint that `task` has about the file. */
export function* within<T>(place: string, task: Task<T>): Task<T> {
  try {
    return yield* task;
  } catch (error) {
    const words = codeOf(error) === 'ERR_FILE_FORMAT' && phraseOf(error);
    throw words ? fault([place, ': ', words]) : error;
  }
}

/** Runs a decoder that trusts its bytes, and takes whatever it trips over for damage to `what`. */
export function decoding<T>(what: string, decode: () => T): T {
  try {
    return decode();
  } catch (error) {
    if (phraseOf(error) || codeOf(error) === 'ERR_OUT_OF_MEMORY') throw error;
    throw Object.assign(fault(`${what} is damaged`), { cause: error });
  }
}

/** The same for one that gives way. What the runner throws into it, such as an abort, passes through. */
export function* decodingTask<T>(what: string, task: Task<T>): Task<T> {
  for (;;) {
    const step = decoding(what, () => task.next());
    if (step.done) return step.value;
    yield step.value;
  }
}

/** The most names that a message lists. */
const mostListed = 12;

/** Such as "a", "b" and "c". */
export function listOf(names: readonly (string | number)[]): string {
  const words = names.slice(0, mostListed).map(describe);
  if (names.length > mostListed) words.push(`${names.length - mostListed} more`);
  return words.length < 2 ? words.join('') : `${words.slice(0, -1).join(', ')} and ${words.at(-1)}`;
}
