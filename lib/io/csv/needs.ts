// A refusal that names options also gives the refusals that would follow, so that one more try is enough.
import type { Task } from '../../kernels/task.js';
import { adviceOf, phraseOf, withAdvice } from '../fault.js';
import type { ReadOptions } from '../options.js';

/** No ordinary file has more kinds of doubt. */
const mostTries = 5;

/** Reads the opening lines again, with some more options. */
type Retry = (more: ReadOptions) => Task<unknown>;

const hasAdvice = (error: unknown) => Object.keys(adviceOf(error)).length > 0;

/** They are found by following the first advice of each in turn. `taken` is that of the earlier ones. */
export function* withOtherNeeds(error: unknown, retry: Retry, taken: ReadOptions[] = []): Task<unknown> {
  const all = [...taken, adviceOf(error)];
  try {
    if (hasAdvice(error) && taken.length < mostTries) yield* retry(Object.assign({}, ...all));
    return error;
  } catch (next) {
    if (!hasAdvice(next) || `${next}` === `${error}`) return error;
    return withAdvice(error, ['; after that, ', phraseOf(yield* withOtherNeeds(next, retry, all)) ?? '']);
  }
}
