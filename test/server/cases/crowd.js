// Sync calls, async calls and four Workers at once, with DCTs of different lengths.
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { rurvROS, rurvROSAsync } from 'rankwise';
import { hash, matrix, report, status } from './support.js';

const inputs = (id) => Array.from({ length: 12 }, (_, i) => matrix(260, 101 + 13 * i + id));

async function mixed(id) {
  const jobs = inputs(id).map((A, i) =>
    i % 2 ? rurvROSAsync(A) : new Promise((resolve) => setTimeout(() => resolve(rurvROS(A)), i)),
  );
  return (await Promise.all(jobs)).map(hash);
}

if (isMainThread) {
  const ids = [0, 1, 2, 3, 4];
  const solo = ids.map((id) => inputs(id).map((A) => hash(rurvROS(A))));
  await rurvROSAsync(matrix(400, 400));
  const before = status('Threads');
  let most = before;
  const watch = setInterval(() => {
    most = Math.max(most, status('Threads'));
  }, 2);
  const together = await Promise.all(
    ids.map(async (id) =>
      id === 0
        ? mixed(0)
        : (await once(new Worker(new URL(import.meta.url), { workerData: id }), 'message'))[0],
    ),
  );
  clearInterval(watch);
  report({ solo, together, threadsAdded: most - before });
} else parentPort.postMessage(await mixed(workerData));
