// Which async calls may start. One that has started holds its workspace, so the others wait before they allocate any.
import { isObject } from '../core/checks.js';
import { tuning } from './tuning.js';

interface Ticket {
  /** Gone once its holder has left. */
  start?: () => void;
  isInside?: boolean;
  next?: Ticket;
}

/** Some places, and a queue for them. Nothing here takes longer for a longer queue. */
interface Gate {
  free: number;
  first?: Ticket;
  last?: Ticket;
}

const gates = new Map<string, Gate>();

/** Calls `start` once a place at the gate of this name is free. Returns a function that leaves the place, or the queue. */
function enter(name: string, places: number, start: () => void): () => void {
  const gate = gates.get(name) ?? { free: places };
  const letIn = () => {
    for (let next = gate.first; next && gate.free > 0; next = gate.first) {
      [gate.first, next.next] = [next.next, undefined];
      if (!next.start) continue;
      next.isInside = true;
      gate.free--;
      next.start();
    }
  };
  const ticket: Ticket = { start };
  if (gate.first && gate.last) gate.last.next = ticket;
  else gate.first = ticket;
  gate.last = ticket;
  gates.set(name, gate);
  letIn();
  return () => {
    ticket.start = undefined;
    if (ticket.isInside) gate.free++;
    letIn();
    if (gate.free === places) gates.delete(name);
  };
}

const functionNumbers = new WeakMap<object, number>();
let functionCount = 0;

/** The same text for calls of one function with the same settings, which take about the same time on inputs of one size. */
export function kindOf(task: object, options: unknown): string {
  const maker: object = Object.getPrototypeOf(task);
  if (!functionNumbers.has(maker)) functionNumbers.set(maker, ++functionCount);
  let kind = `${functionNumbers.get(maker)}`;
  if (isObject(options))
    for (const name in options) {
      const value = options[name];
      if (name !== 'seed' && ['number', 'string', 'boolean'].includes(typeof value))
        kind += ` ${name}=${value}`;
    }
  return kind;
}

/**
 * Calls of one kind and size run one at a time, in order. Of all those whose sizes are within a factor of four, a few run
 * at once. So a small call never queues behind a large one, and the workspaces add up to a few of the largest.
 */
export function admit(kind: string, entries: number, start: () => void): () => void {
  let leaveSize: (() => void) | undefined;
  const leaveKind = enter(`${kind}: ${entries}`, 1, () => {
    leaveSize = enter(`${Math.floor(Math.log2(entries) / 2)}`, tuning.callsPerSize, start);
  });
  return () => {
    leaveSize?.();
    leaveKind();
  };
}
