// A refusal that names options also gives the refusals that would follow, so that one more try is enough.
import type { Task } from '../../kernels/task.js';
import { adviceOf, phraseOf, withAdvice } from '../fault.js';
import type { ReadOptions } from '../options.js';

/** No ordinary file has more kinds of doubt. */
const mostTries = 5;

/** They are found by taking the first advice of each in turn. `tryOpening` reads the first lines with some more options. */
export function* withOtherNeeds(
  error: unknown,
  tryOpening: (more: ReadOptions) => Task<unknown>,
): Task<unknown> {
  let [all, last, more] = [error, error, adviceOf(error)];
  for (let k = 0; k < mostTries && Object.keys(more).length > 0; k++) {
    try {
      yield* tryOpening(more);
      break;
    } catch (next) {
      const advice = adviceOf(next);
      if (Object.keys(advice).length === 0 || `${next}` === `${last}`) break;
      [all, last, more] = [
        withAdvice(all, ['; after that, ', phraseOf(next) ?? '']),
        next,
        { ...more, ...advice },
      ];
    }
  }
  return all;
}
