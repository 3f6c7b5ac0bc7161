// How ranks give up an exchange, in which pairs of them send messages outside any round.
//
// A rank that fails there cannot know who waits for it, or for what. So it sends every rank an empty message, and
// whoever receives one does the same. Each then discards what comes before the empty message of each other rank, which
// also frees any rank that was held in a send. After that no message is under way, and a round can say what went wrong.
import type { Task } from '../kernels/task.js';
import { mpi, place } from './addon.js';
import { Halted, receiveBuffer, until } from './wire.js';

/** `heard` is a rank whose empty message has come already. */
export function* halt(heard?: number): Task {
  const others = Array.from({ length: place.size }, (_, rank) => rank).filter((rank) => rank !== place.rank);
  for (const rank of others) mpi.sendEmpty(rank);
  for (let left = others.filter((rank) => rank !== heard); left.length > 0; ) {
    const from = yield* until(() => left.find((rank) => mpi.probe(rank) >= 0) ?? -1);
    try {
      yield* receiveBuffer(from);
    } catch (error) {
      if (!(error instanceof Halted)) throw error;
      left = left.filter((rank) => rank !== from);
    }
  }
}
