// How many threads this process can keep busy.
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { posix } from 'node:path';

function readText(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

/** The CPUs that the process's control group and its ancestors allow, under cgroup v1 or v2. */
export function cpuQuota(read: (path: string) => string = readText): number {
  let cpus = Number.POSITIVE_INFINITY;
  for (const line of read('/proc/self/cgroup').split('\n')) {
    const [, controllers, group] = /^\d+:([^:]*):(\/.*)$/.exec(line) ?? [];
    if (group === undefined || (controllers !== '' && !controllers.split(',').includes('cpu'))) continue;
    // The mount need not name its controllers in the order that /proc does.
    const mounts = controllers === '' ? [''] : [controllers, 'cpu,cpuacct', 'cpuacct,cpu', 'cpu'];
    for (let folder = group; ; folder = posix.dirname(folder)) {
      const file = (name: string) =>
        mounts.map((mount) => read(posix.join('/sys/fs/cgroup', mount, folder, name))).find(Boolean) ?? '';
      const limit =
        controllers === ''
          ? file('cpu.max').split(' ')
          : [file('cpu.cfs_quota_us'), file('cpu.cfs_period_us')];
      const share = Number(limit[0]) / Number(limit[1]);
      if (share > 0) cpus = Math.min(cpus, share);
      if (folder === '/') break;
    }
  }
  return cpus;
}

export function defaultThreadCount(quota = cpuQuota()): number {
  const asked = Number.parseInt(process.env.OMP_NUM_THREADS ?? '', 10);
  if (asked > 0) return Math.min(asked, 2 ** 16);
  // Rounding down would leave up to half of a quota unused, and rounding up would spend it early in each period, and
  // then stop the event loop too.
  return Math.max(1, Math.round(Math.min(availableParallelism(), quota)));
}
