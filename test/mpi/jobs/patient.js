// Rank 2 keeps the others waiting in several ways, each for longer than the timeout.
import { world } from '#lib/mpi/index.js';
import { throttle } from '../links.js';
import { input, report } from './report.js';
import { transfer } from './transfer.js';

function block() {
  if (world.rank === 2) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, input.milliseconds);
}

async function measure(call) {
  const [before, start] = [world.traffic(), performance.now()];
  const entry = await call();
  const { messages, bytes } = world.traffic();
  return {
    entry,
    milliseconds: performance.now() - start,
    traffic: [messages - before.messages, bytes - before.bytes],
  };
}

const prompt = await measure(() => transfer(1, 2, 2 ** 20));
// Rank 1 waits to send, and the others wait in a round.
const late = await measure(() => transfer(1, 2, 2 ** 20, block));
if (world.rank === 2) throttle(2);
const slow = await measure(() => transfer(1, 2, input.bytes));
report(world.rank, { prompt, late, slow });
// The others wait to exit.
block();
