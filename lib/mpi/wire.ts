// Buffers of any length between two ranks, and the count of what this one has sent.
import { setImmediate, setTimeout } from 'node:timers/promises';
import { external, type Task } from '../kernels/task.js';
import { tuning } from '../kernels/tuning.js';
import { mpi } from './addon.js';

export const sent = { messages: 0, bytes: 0 };

/**
 * A longer buffer goes in pieces, one after the other. Each piece that arrives shows that the link works, and a ping
 * never queues behind more than one.
 */
const longestPiece = 2 ** 22;

/** How many milliseconds a sync call sleeps between looks. It does not in a short wait, and adds 1% to a long one. */
const pauseAfter = (waited: number) => (waited < 2 ? 0 : Math.min(waited / 100, 1));

/** What an empty message means: its sender has given up the call. */
export class Halted {
  constructor(readonly by: number) {}
}

/** Repeats the attempt while it gives −1. */
export function until(attempt: () => number): Task<number> {
  return external(
    () => {
      for (const start = performance.now(); ; ) {
        const outcome = attempt();
        if (outcome >= 0) return outcome;
        mpi.rest(pauseAfter(performance.now() - start));
      }
    },
    async () => {
      for (const start = performance.now(); ; ) {
        const outcome = attempt();
        if (outcome >= 0) return outcome;
        mpi.rest(0);
        await (performance.now() - start < tuning.eagerPolling ? setImmediate() : setTimeout(1));
      }
    },
  );
}

/** The buffer's first 8 bytes are overwritten with its length. */
export function* sendBuffer(to: number, buffer: ArrayBuffer, piece = longestPiece): Task {
  new Float64Array(buffer, 0, 1)[0] = buffer.byteLength;
  for (let at = 0; at < buffer.byteLength; at += piece) {
    mpi.send(to, new Uint8Array(buffer, at, Math.min(piece, buffer.byteLength - at)));
    yield* until(mpi.finish);
  }
  sent.messages++;
  sent.bytes += buffer.byteLength;
}

export function* receiveBuffer(from: number): Task<ArrayBuffer> {
  const piece = yield* until(() => mpi.probe(from));
  const head = new Uint8Array(piece);
  mpi.receive(from, head);
  yield* until(mpi.finish);
  if (piece === 0) throw new Halted(from);
  const [length] = new Float64Array(head.buffer, 0, 1);
  if (length === piece) return head.buffer;

  const buffer = new ArrayBuffer(length);
  new Uint8Array(buffer, 0, piece).set(head);
  for (let at = piece; at < length; at += piece) {
    mpi.receive(from, new Uint8Array(buffer, at, Math.min(piece, length - at)));
    yield* until(mpi.finish);
  }
  return buffer;
}
