// Shares the compute thread among one JavaScript thread's async jobs, by time and not by turns.
//
// Taking turns would make a job of 200 short kernels wait for 200 long ones of another job.
import { setImmediate } from 'node:timers/promises';
import { addon, type FlatCall } from './addon.js';
import { tuning } from './tuning.js';

let loopTurnedAt = 0;

let holder: Job | undefined;
const waiting = new Map<Job, () => void>();
/** The time used by the job that last took over. Others start from here, so being idle earns nothing. */
let clock = 0;

export class Job {
  private used = 0;
  private hasGivenWay = false;

  private static neediest(): Job | undefined {
    let least: Job | undefined;
    for (const job of waiting.keys()) if (!least || job.used < least.used) least = job;
    return least;
  }

  /** Returns a promise if another job goes first. */
  acquire(): Promise<void> | undefined {
    if (holder === this) {
      if (this.used <= (Job.neediest()?.used ?? this.used) + tuning.timeSlice) return undefined;
      this.release();
    }
    this.used = Math.max(this.used, clock);
    holder ??= this;
    return holder === this ? undefined : new Promise((resume) => waiting.set(this, resume));
  }

  async run(call: FlatCall): Promise<number> {
    const start = performance.now();
    const outcome = addon.submit(...call);
    const value = await outcome;
    const end = performance.now();
    clock = Math.max(clock, this.used);
    this.used += end - start;
    if (typeof outcome !== 'number') loopTurnedAt = end;
    else if (!this.hasGivenWay || end - loopTurnedAt > tuning.longestStretch) {
      await setImmediate();
      loopTurnedAt = performance.now();
    }
    this.hasGivenWay = true;
    return value;
  }

  release(): void {
    if (holder !== this) return;
    holder = Job.neediest();
    if (!holder) return;
    waiting.get(holder)?.();
    waiting.delete(holder);
  }
}
