// A CPU quota for a child process, enforced as Linux does it for a control group, which only root may create.
import type { ChildProcess } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';

/** Linux's default, in ms. */
const period = 100;

/** The time that all threads of a process have run, in ms. */
function cpuTime(pid: number | undefined): number {
  const ofThread = (id: string): number => {
    try {
      return Number.parseInt(readFileSync(`/proc/${pid}/task/${id}/schedstat`, 'latin1'), 10) / 1e6;
    } catch {
      return 0; // The thread has just ended.
    }
  };
  return readdirSync(`/proc/${pid}/task`).reduce((sum, id) => sum + ofThread(id), 0);
}

/** While `work` runs, stops the child whenever it has spent its quota, until the next period. What it overspends is owed. */
export async function underQuota<T>(child: ChildProcess, cpus: number, work: () => Promise<T>): Promise<T> {
  const start = performance.now();
  const before = cpuTime(child.pid);
  let isStopped = false;
  const timer = setInterval(() => {
    const periods = Math.ceil((performance.now() - start) / period);
    const isSpent = cpuTime(child.pid) - before >= periods * period * cpus;
    if (isSpent !== isStopped) child.kill(isSpent ? 'SIGSTOP' : 'SIGCONT');
    isStopped = isSpent;
  }, period / 20);
  try {
    return await work();
  } finally {
    clearInterval(timer);
    child.kill('SIGCONT');
  }
}
