// Where each rank runs, and how long a message takes between the first and the last.
import { readlinkSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { world } from '#lib/mpi/index.js';
import { input, report } from './report.js';
import { transfer } from './transfer.js';

const start = performance.now();
await transfer(0, world.size - 1, 8);
const milliseconds = performance.now() - start;
report(world.rank, {
  namespace: readlinkSync('/proc/self/ns/net'),
  address: networkInterfaces().eth0[0].address,
  milliseconds,
  entry: await transfer(1, world.size - 1, input),
});
