// A Worker that cuts the link of rank 2 once that rank has received 6 MB more.
import { setTimeout } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import { carried, cuts } from '../links.js';

const start = carried(2).received;
parentPort.postMessage('watching');
while (carried(2).received < start + 6e6) await setTimeout(20);
cuts[workerData](2);
