// Buffers of any length between two ranks, and the count of what this one has sent.
import { setImmediate, setTimeout } from 'node:timers/promises';
import { external, type Task } from '../kernels/task.js';
import { tuning } from '../kernels/tuning.js';
import { mpi } from './addon.js';

export const sent = { messages: 0, bytes: 0 };

/** MPI counts in 32 bits, so a longer buffer goes in pieces. */
const longestPiece = 2 ** 30;

/** What an empty message means: its sender has given up the call. */
export class Halted {
  constructor(readonly by: number) {}
}

/** Repeats the attempt while it gives −1. */
export function until(attempt: (wait: boolean) => number): Task<number> {
  return external(
    () => {
      for (;;) {
        const outcome = attempt(true);
        if (outcome >= 0) return outcome;
      }
    },
    async () => {
      for (const start = performance.now(); ; ) {
        const outcome = attempt(false);
        if (outcome >= 0) return outcome;
        await (performance.now() - start < tuning.eagerPolling ? setImmediate() : setTimeout(1));
      }
    },
  );
}

/** The buffer's first 8 bytes are overwritten with its length. */
export function* sendBuffer(to: number, buffer: ArrayBuffer, piece = longestPiece): Task {
  new Float64Array(buffer, 0, 1)[0] = buffer.byteLength;
  for (let at = 0; at < buffer.byteLength; at += piece) {
    const bytes = new Uint8Array(buffer, at, Math.min(piece, buffer.byteLength - at));
    mpi.send(to, bytes);
    yield* until(mpi.finish);
    sent.messages++;
    sent.bytes += bytes.length;
  }
}

export function* receiveBuffer(from: number): Task<ArrayBuffer> {
  const piece = yield* until((wait) => mpi.probe(from, wait));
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
