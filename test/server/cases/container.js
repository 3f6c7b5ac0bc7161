// Pretends to be a container with one CPU on a 64-core host, before the package loads.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import os from 'node:os';

const files = { '/proc/self/cgroup': '0::/\n', '/sys/fs/cgroup/cpu.max': '100000 100000\n' };
const read = fs.readFileSync;
fs.readFileSync = (path, ...rest) => files[path] ?? read(path, ...rest);
os.availableParallelism = () => 64;
syncBuiltinESMExports();

const { info, norm, qr, setThreads } = await import('rankwise');
const { matrix, report, status } = await import('./support.js');
const threadsAdded = () => {
  const before = status('Threads');
  // libgomp ends the threads that a smaller team does not need, so a whole team is counted after a single kernel.
  (info().threads > 1 ? norm : qr)(matrix(700, 700));
  return status('Threads') - before;
};
const atFirst = [info().threads, threadsAdded()];
setThreads(4);
report({ atFirst, overridden: info().threads });
