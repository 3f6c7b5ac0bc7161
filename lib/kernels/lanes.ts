// Runs independent tasks side by side. Each goes on until it needs a result, and what they have all asked for by then is
// one step of lanes.
import { addon } from './addon.js';
import { concurrently } from './native.js';
import { flopsPerPiece } from './pieces.js';
import type { KernelStep, Task } from './task.js';

/**
 * A task that yields only kernels. They run later, in order, so it gets none of their values, and may read only the arrays
 * that `readBack` kernels have written. No two tasks that are under way have the same `lane`, which can select scratch memory.
 */
export type LaneTask = (lane: number) => Task;

const readBack = new Set(['columnNorms', 'thinSvd']);

/** Spare lanes even out a step, since a free thread takes the next. Each holds scratch memory. */
const lanesPerThread = 2;
/** The calls in a step are the arguments of one function, which must fit on the stack. */
const mostCalls = 1024;
/** An SVD takes about as long as this many reflections of its size. */
const svdSlowdown = 25;

/** Roughly, the flops at the rate of a product: the largest of its matrices times the shortest of their sides. */
function costOf({ name, call, next }: KernelStep): number {
  if (next || name === 'concurrently') return Number.POSITIVE_INFINITY;
  let largest = 0;
  let shortest = Number.POSITIVE_INFINITY;
  // A matrix is its data, rows, columns, stride and order.
  for (let at = 2; at + 4 < call.length; at++) {
    if (typeof call[at] !== 'object' || typeof call[at + 4] !== 'boolean') continue;
    const rows = call[at + 1] as number;
    const cols = call[at + 2] as number;
    largest = Math.max(largest, rows * cols);
    shortest = Math.min(shortest, rows, cols);
  }
  return largest && 4 * largest * shortest * (name === 'thinSvd' ? svdSlowdown : 1);
}

/** A list is a lane. A step that is too heavy for one thread comes alone, to be shared by all and stopped between its pieces. */
function* batchesOf(task: Task, longest: number): Generator<KernelStep[] | KernelStep, undefined> {
  let batch: KernelStep[] = [];
  let total = 0;
  for (const step of task as Iterable<KernelStep>) {
    const cost = costOf(step);
    const isHeavy = cost > flopsPerPiece;
    if (!isHeavy) batch.push(step);
    total += cost;
    if (lanesPerThread * total > flopsPerPiece || batch.length >= longest || readBack.has(step.name)) {
      if (batch.length > 0) yield batch;
      batch = [];
      total = 0;
    }
    if (isHeavy) yield step;
  }
  if (batch.length > 0) yield batch;
}

function* drain(queue: Iterable<LaneTask>, lane: number): Task {
  for (const task of queue) yield* task(lane);
}

/** Runs tasks that share nothing which any of them writes. Which thread runs a kernel does not change its bits. */
export function* sideBySide(tasks: LaneTask[]): Task {
  const count = Math.min(tasks.length, lanesPerThread * addon.describe().threads);
  const queue = tasks.values();
  const lanes = Array.from({ length: count }, (_, lane) => batchesOf(drain(queue, lane), mostCalls / count));
  for (;;) {
    const batches = lanes.map((lane) => lane.next().value).filter((batch) => batch !== undefined);
    if (batches.length === 0) return;
    const light = batches.filter((batch) => Array.isArray(batch));
    if (light.length > 0) yield concurrently(light);
    for (const batch of batches) if (!Array.isArray(batch)) yield batch;
  }
}
