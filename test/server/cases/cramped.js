// The first large call of a process, with room for its arrays but not for the stack of another thread.
import { execFileSync } from 'node:child_process';
import * as rankwise from 'rankwise';
import { matrix, report, status } from './support.js';

const call = async (A) => ({ ...rankwise })[process.argv[2]](A);
const cap = (bytes) => execFileSync('prlimit', ['--pid', String(process.pid), `--as=${bytes}:`]);

const A = matrix(400, 400);
// This starts the compute thread, but no team.
await call(matrix(2, 2));
cap(1024 * status('VmSize') + 2 ** 28);
const code = await call(A).catch((error) => error.code);
cap('unlimited');
report([code, (await call(A)).R.rows]);
