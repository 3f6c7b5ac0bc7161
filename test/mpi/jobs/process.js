// What a rank does to its process and its host.
import { once } from 'node:events';
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { info, qr, qrAsync } from 'rankwise';
import { ShardedMatrix, world } from 'rankwise/mpi';
import { input, report } from './report.js';

const bytesRead = () => Number(/rchar: (\d+)/.exec(readFileSync('/proc/thread-self/io', 'utf8'))[1]);
const reads = input.map((path) => {
  const before = bytesRead();
  const { local } = ShardedMatrix.open(path);
  return { read: bytesRead() - before, held: local.data.buffer.byteLength };
});

// The last rank comes late, and the others count turns of their event loops meanwhile.
const A = ShardedMatrix.from([[1]]);
const late = () => world.rank === world.size - 1 && new Promise((resume) => setTimeout(resume, 300));
const sleeps = () =>
  Number(/^voluntary_ctxt_switches:\s+(\d+)/m.exec(readFileSync('/proc/thread-self/status', 'utf8'))[1]);
let ticks = 0;
const timer = setInterval(() => ticks++, 5);
await late();
await qrAsync(A);
clearInterval(timer);

// In a sync call they sleep, so that a rank with work can have the core.
const sleepsBefore = sleeps();
await late();
qr(A);
const slept = sleeps() - sleepsBefore;

const sockets = readdirSync('/proc/self/fd').flatMap((descriptor) => {
  try {
    return /^socket:\[(\d+)\]/.exec(readlinkSync(`/proc/self/fd/${descriptor}`))?.[1] ?? [];
  } catch {
    return [];
  }
});
const addresses = ['tcp', 'tcp6', 'udp', 'udp6']
  .filter((table) => readdirSync('/proc/self/net').includes(table))
  .flatMap((table) => readFileSync(`/proc/self/net/${table}`, 'utf8').split('\n'))
  .map((line) => line.trim().split(/\s+/))
  .filter((fields) => sockets.includes(fields[9]))
  .flatMap((fields) => [fields[1], fields[2]].map((address) => address.split(':')[0]));
const transports = new Set(readFileSync('/proc/self/maps', 'utf8').match(/(?<=mca_btl_)\w+/g));

const [inWorker] = await once(new Worker(new URL(import.meta.resolve('rankwise/mpi'))), 'error');
report(world.rank, {
  reads,
  ticks,
  slept,
  addresses,
  transports: [...transports].sort(),
  threads: info().threads,
  inWorker: inWorker.message,
});
