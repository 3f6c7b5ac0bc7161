import { getHeapStatistics } from 'node:v8';
import { outOfMemory } from '../../core/errors.js';
import type { Task } from '../../kernels/task.js';
import type { Input } from '../bytes/input.js';
import { hold } from '../bytes/origin.js';
import { fault } from '../fault.js';
import type { MemoryLimit } from '../memory-limit.js';

/** Says how many bytes one holder is about to have, in place of what it had. `onHeap` of them are JavaScript's objects. */
export type Claim = (bytes: number, onHeap?: number) => void;

/** A generous count of the bytes in a string or a view, apart from its content. */
export const objectBytes = 112;

/** Less than this is not worth asking V8 about. */
const trivialHeap = 2 ** 24;

/** The memory in which the columns of one batch are decoded. It is claimed before it is allocated. */
export class Scratch {
  private held = 0;
  private heldOnHeap = 0;
  private heapLimit?: number;

  constructor(
    private readonly limit: MemoryLimit,
    private readonly fileBytes: number,
  ) {}

  holder(): Claim {
    let own = 0;
    let ownOnHeap = 0;
    return (bytes, onHeap = 0) => {
      this.held += bytes - own;
      this.heldOnHeap += onHeap - ownOnHeap;
      own = bytes;
      ownOnHeap = onHeap;
      this.check();
    };
  }

  /** Runs a task whose holders end with it, and gives back what they claimed. */
  *briefly<T>(task: Task<T>): Task<T> {
    const { held, heldOnHeap } = this;
    const result = yield* task;
    this.held = held;
    this.heldOnHeap = heldOnHeap;
    return result;
  }

  private check(): void {
    const what = 'a part of this file';
    this.limit.requireProportion(this.held, this.fileBytes, what);
    this.limit.require(this.held, what);
    if (this.heldOnHeap < trivialHeap) return;
    // Exhausting the heap would end the process.
    this.heapLimit ??= getHeapStatistics().total_available_size / 2;
    if (this.heldOnHeap > this.heapLimit) throw outOfMemory(what);
  }
}

/** The next `length` bytes, which say what a file holds, once there is room for the objects that they are parsed into. */
export function* readIndex(
  input: Input,
  length: number,
  heapPerByte: number,
  limit: MemoryLimit,
  what: string,
): Task<Buffer> {
  if (length > (input.left ?? length)) throw fault(`${what} is cut short`);
  const held = yield* hold(input, length, () => limit.require(length, "this file's index"));
  new Scratch(limit, held.size).holder()((1 + heapPerByte) * held.size, heapPerByte * held.size);
  return yield* held.open().exactly(length, what);
}
