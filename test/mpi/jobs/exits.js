// Rank 1 ends in the way that is named, while the others go on.
import { qr } from 'rankwise';
import { ShardedMatrix, world } from 'rankwise/mpi';

const A = ShardedMatrix.from([[1 + world.rank]]);
const endings = {
  returns: () => {},
  exits: () => process.exit(0),
  throws: () => JSON.parse('{'),
  rejects: () => Promise.reject(new Error('nobody handles this')),
  'exits with 3': () => process.exit(3),
  'exits in a call': () => qr(A, { method: 'gramSchmidt', onProgress: () => process.exit(0) }),
  'is stopped': () => process.kill(process.pid, 'SIGSTOP'),
  'is killed': () => process.kill(process.pid, 'SIGKILL'),
};

if (world.rank === 1) endings[process.argv[2]]();
else
  for (let attempt = 0; attempt < 2; attempt++)
    try {
      qr(A, { method: 'gramSchmidt' });
    } catch (error) {
      console.log(`${error.code} ${error.rank}`);
    }
