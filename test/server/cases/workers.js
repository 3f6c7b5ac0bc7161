// The addon is loaded only by Workers, which have small stacks and end in the middle of their jobs.
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

if (isMainThread) {
  const pivots = [];
  for (const [round, ending] of ['finish', 'async', 'sync', 'finish', 'async', 'sync', 'finish'].entries()) {
    const worker = new Worker(new URL(import.meta.url), {
      workerData: ending,
      resourceLimits: { stackSizeMb: 1 },
    });
    const exited = once(worker, 'exit');
    pivots.push((await once(worker, 'message'))[0]);
    if (ending !== 'finish') await setTimeout(10 * round).then(() => worker.terminate());
    await exited;
  }
  console.log(JSON.stringify({ distinct: new Set(pivots).size }));
} else {
  const { lu, randUTV, randUTVAsync } = await import('rankwise');
  const A = (await import('./support.js')).matrix(1000, 1000);
  parentPort.postMessage(lu(A).U.get(999, 999));
  while (workerData === 'sync') randUTV(A);
  while (workerData === 'async') await Promise.all([randUTVAsync(A), randUTVAsync(A)]);
}
