// Something happens to the process in the middle of a job.
import { execFileSync } from 'node:child_process';
import { setTimeout } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { randUTV, randUTVAsync, svdAsync } from 'rankwise';
import { hash, matrix, report } from './support.js';

const event = process.argv[2];
if (event === 'spawn') {
  const A = matrix(900, 900);
  const job = randUTVAsync(A);
  for (let i = 0; i < 20; i++) await setTimeout(2).then(() => execFileSync(process.execPath, ['--version']));
  report(hash(await job) === hash(randUTV(A)));
} else if (event === 'idle') {
  await randUTVAsync(matrix(300, 300));
  report(true);
} else {
  // One LAPACK call that takes far longer than the test allows the process.
  if (event === 'exit in a long kernel') svdAsync(matrix(5000, 5000));
  else if (event === 'exit with a Worker')
    new Worker(
      "const r = require('rankwise'); for (;;) r.qr(r.Matrix.wrap(new Float64Array(1e6).map(Math.random), 1e3, 1e3));",
      { eval: true },
    );
  else randUTVAsync(matrix(2500, 2500));
  await setTimeout(1000);
  report(true);
  process.exit();
}
