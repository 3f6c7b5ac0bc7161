// Broadcasts and reductions among some of the ranks, on binomial trees. They need a call whose exchange has begun.
import type { Matrix } from '../core/matrix.js';
import type { Task } from '../kernels/task.js';
import { place } from './addon.js';
import type { Call } from './call.js';
import type { Reduction } from './round.js';
import { binomialTree, type Node } from './tree.js';

export class Group {
  /** This rank's place among the members. */
  readonly index: number;
  private readonly ranks: number[];

  /** `rankOf` gives the rank of each member. */
  constructor(
    readonly call: Call,
    readonly size: number,
    rankOf: (member: number) => number,
  ) {
    this.ranks = Array.from({ length: size }, (_, member) => rankOf(member));
    this.index = this.ranks.indexOf(place.rank);
  }

  /** This rank's neighbours, as ranks, in the tree of the `count` members from `root` on, which wrap around. */
  tree(root: number, count = this.size): Node {
    const rankAt = (node: number) => this.ranks[(root + node) % this.size];
    const { parent, children } = binomialTree((this.index - root + this.size) % this.size, count);
    return { parent: parent === undefined ? undefined : rankAt(parent), children: children.map(rankAt) };
  }

  /** What the member `root` passes. It gets its own matrices back, and the others get column-major copies. */
  *broadcast(root: number, own: Matrix[]): Task<Matrix[]> {
    const { parent, children } = this.tree(root);
    const parts = parent === undefined ? own : yield* this.call.receive(parent);
    for (const child of children.toReversed()) yield* this.call.send(child, parts);
    return parts;
  }

  /** Only `root` gets the merge of all. */
  *reduce(root: number, own: Matrix[], { merge }: Reduction): Task<Matrix[]> {
    const { parent, children } = this.tree(root);
    let parts = own;
    for (const child of children) parts = yield* merge(parts, yield* this.call.receive(child));
    if (parent !== undefined) yield* this.call.send(parent, parts);
    return parts;
  }

  /** Every member gets the same bits. */
  *allReduce(own: Matrix[], reduction: Reduction): Task<Matrix[]> {
    return yield* this.broadcast(0, yield* this.reduce(0, own, reduction));
  }
}

/** Runs `send` and `receive` with one other rank, in the order that the other's own call fits. */
export function* inTurn(other: number, send: Task, receive: Task): Task {
  for (const task of place.rank < other ? [send, receive] : [receive, send]) yield* task;
}
