// Calls that send one matrix outside a round. They use the unbundled modules.
import { Matrix } from '#lib/index.js';
import { callLater, callNow } from '#lib/mpi/call.js';
import { world } from '#lib/mpi/index.js';

/** Odd ranks make Async calls, so that one job tries both ways to wait. */
export const isAsync = world.rank % 2 === 1;

/** Every rank calls `begin` in the exchange. It returns the last entry on the rank that receives. */
export function transfer(from, to, bytes, begin = () => {}) {
  return (isAsync ? callLater : callNow)('transfer', function* (call) {
    yield* call.beginExchange('its start');
    begin();
    const entries = bytes / 8;
    if (world.rank === from)
      yield* call.send(to, [Matrix.wrap(new Float64Array(entries).fill(7), entries, 1)]);
    if (world.rank === to) return (yield* call.receive(from))[0].get(entries - 1, 0);
  });
}
