import type { Task } from '../../kernels/task.js';
import { fault } from '../fault.js';
import { Input } from './input.js';

/** Gives the next piece of what compressed data expand to, or undefined at their end. */
export type Expander = () => Task<Buffer | undefined>;

/** The pieces of `next`, held to the `size` that the file declares, so that no more is ever made than was allowed for. */
export function expanded(next: Expander, size: number): Input {
  const source = {
    left: size,
    *read(): Task<Buffer | undefined> {
      if (source.left === 0) return undefined;
      const piece = yield* next();
      if (!piece || piece.length > source.left)
        throw fault(`the data expand to ${piece ? 'more' : 'less'} than the ${size} bytes that are declared`);
      source.left -= piece.length;
      return piece;
    },
  };
  return new Input(source);
}
