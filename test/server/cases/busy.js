// Small async calls share one CPU with a thread that never sleeps. Prints that thread's share of the CPU time.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { svdAsync } from 'rankwise';
import { matrix, report, status } from './support.js';

execFileSync('taskset', ['-apc', String(status('Cpus_allowed_list')), String(process.pid)]);
const rival = new Worker(
  "require('worker_threads').parentPort.postMessage(require('fs').readlinkSync('/proc/thread-self')); for (;;);",
  { eval: true },
);
const [thread] = await once(rival, 'message');

function ticks(task) {
  const [user, system] = readFileSync(`/proc/${task}/stat`, 'utf8').split(') ')[1].split(' ').slice(11);
  return Number(user) + Number(system);
}

const [A, before, rivalBefore] = [matrix(8, 8), ticks('self'), ticks(thread)];
while (ticks('self') < before + 100) for (let i = 0; i < 20; i++) await svdAsync(A);
report((ticks(thread) - rivalBefore) / (ticks('self') - before));
await rival.terminate();
