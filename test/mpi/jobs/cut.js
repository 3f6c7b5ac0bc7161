// The link of rank 2 is cut at the moment that is named, and each rank notes what it is told.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { qr, qrAsync } from '#lib/index.js';
import { ShardedMatrix, world } from '#lib/mpi/index.js';
import { cuts, throttle } from '../links.js';
import { input, report } from './report.js';
import { isAsync, transfer } from './transfer.js';

const { how, when } = input;
const isCutOff = world.rank === 2;
const cut = () => isCutOff && cuts[how](2);
const A = ShardedMatrix.from([[1 + world.rank]]);
const factor = (options) => (isAsync ? qrAsync : qr)(A, { method: 'gramSchmidt', ...options });

const moments = {
  'between the rounds of a call': () => factor({ onProgress: cut }),
  // Ranks 1 and 2 are not neighbours in a round, so MPI may have to connect them.
  'before the first message between two ranks': () => transfer(2, 1, 2 ** 20, cut),
  async 'in a long transfer'() {
    if (isCutOff) {
      throttle(2);
      await once(new Worker(new URL('cut-midway.js', import.meta.url), { workerData: how }), 'message');
    }
    await transfer(1, 2, 2 ** 27);
  },
  'while the ranks give up an exchange': () =>
    transfer(0, 3, 8, () => {
      cut();
      if (isCutOff || world.rank === 0) throw new SyntaxError('given up');
    }),
};

async function errorOf(call) {
  try {
    await call();
  } catch (error) {
    return { ...error, message: error.message };
  }
}

if (when in moments) report(world.rank, [await errorOf(moments[when]), await errorOf(factor)]);
else {
  cut();
  if (isCutOff && when === 'before a crash') throw new SyntaxError('crashed');
}
