// A round, in which all ranks take part: values are merged up a binomial tree, and the outcome is handed back down it.
//
// Rank 0 alone makes the last merge, so all ranks get the same bits. And since every round has the same pattern of
// messages, a rank that has failed can join whichever one comes next, and send its error in place of a value.
import { ranksDiffer } from '../core/errors.js';
import type { Matrix } from '../core/matrix.js';
import type { Task } from '../kernels/task.js';
import { place } from './addon.js';
import { failureOf, graver } from './failure.js';
import { type Message, receive, send } from './message.js';
import { binomialTree } from './tree.js';

export interface Reduction {
  /** The value of two neighbouring runs of ranks. It may overwrite theirs. */
  merge(lower: Matrix[], upper: Matrix[]): Task<Matrix[]>;
  /** Undoes the latest merge that is left: what each run gets of the outcome. By default, all of it. */
  split?(outcome: Matrix[]): Task<[lower: Matrix[], upper: Matrix[]]>;
}

const { rank, size } = place;
const { parent, children } = binomialTree(rank, size);

function disagreement(ours: Message, theirs: Message, child: number) {
  if (ours.label === theirs.label) return undefined;
  const message = `every rank must make the same call, but this one is at ${theirs.label}, and rank ${rank} at ${ours.label}`;
  return failureOf(ranksDiffer(message), child);
}

export function* round(own: Message, reduction?: Reduction): Task<Message> {
  let { failure, parts } = own;
  for (const child of children) {
    const theirs = yield* receive(child);
    failure = graver(failure, theirs.failure) ?? disagreement(own, theirs, child);
    if (failure) parts = [];
    else if (reduction) parts = yield* reduction.merge(parts, theirs.parts);
  }
  if (parent !== undefined) {
    yield* send(parent, { label: own.label, failure, parts });
    ({ failure, parts } = yield* receive(parent));
  }
  for (const child of children.toReversed()) {
    const [lower, upper] = !failure && reduction?.split ? yield* reduction.split(parts) : [parts, parts];
    yield* send(child, { failure, parts: upper });
    parts = lower;
  }
  return { failure, parts };
}
