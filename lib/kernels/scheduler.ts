// Shares the compute thread among one JavaScript thread's async jobs, by time and not by turns.
//
// Taking turns would make a job of 200 short kernels wait for 200 long ones of another job.
import { setImmediate } from 'node:timers/promises';
import { stopIfAborted, untilAborted } from './abort.js';
import { addon, type FlatCall, type Outcome } from './addon.js';
import { admit } from './admission.js';
import { tuning } from './tuning.js';

/** The caller's async calls that have not settled, and how many of them are in a queue. */
export const load = { open: 0, waiting: 0 };

/** For a call that can do nothing until `turn` comes. */
export function inQueue<T>(turn: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  load.waiting++;
  return untilAborted(turn, signal).finally(() => load.waiting--);
}

let loopTurnedAt = 0;

let holder: Job | undefined;
/** Admitted jobs that want the compute thread, and so only a few. */
const ready = new Map<Job, () => void>();
/** The time used by the job that last took over. Others start from here, so being idle earns nothing. */
let clock = 0;

const longestArray = (call: FlatCall): number =>
  call.reduce((most: number, part) => Math.max(most, (part as ArrayLike<number>).length ?? 0), 1);

export class Job {
  /** The size of its inputs, which is fixed once it has asked for a place. */
  private entries = 0;
  private isSized = false;
  private used = 0;
  private hasGivenWay = false;
  private leavePlace?: () => void;

  /** A job of no `kind` is part of another, and needs no admission. */
  constructor(
    private readonly kind?: string,
    private readonly signal?: AbortSignal,
  ) {}

  private static neediest(): Job | undefined {
    let least: Job | undefined;
    for (const job of ready.keys()) if (!least || job.used < least.used) least = job;
    return least;
  }

  addInput(entries: number): void {
    if (!this.isSized) this.entries += entries;
  }

  /** Returns a promise if the job must queue for a place. */
  takePlace(call: FlatCall = []): Promise<void> | undefined {
    if (this.leavePlace || this.kind === undefined) return undefined;
    this.entries ||= longestArray(call);
    this.isSized = true;
    let isAdmitted = false;
    let start = () => {
      isAdmitted = true;
    };
    this.leavePlace = admit(this.kind, this.entries, () => start());
    if (isAdmitted) return undefined;
    const turn = new Promise<void>((resolve) => {
      start = resolve;
    });
    return inQueue(turn, this.signal);
  }

  /** Returns a promise if another job goes first. */
  private acquire(): Promise<void> | undefined {
    if (holder === this) {
      if (this.used <= (Job.neediest()?.used ?? this.used) + tuning.timeSlice) return undefined;
      this.release();
    }
    this.used = Math.max(this.used, clock);
    holder ??= this;
    if (holder === this) return undefined;
    return untilAborted(new Promise<void>((resume) => ready.set(this, resume)), this.signal);
  }

  /** The kernel's value. A long one comes back in stretches, and may be abandoned after any of them. */
  async run(call: FlatCall): Promise<number> {
    const place = this.takePlace(call);
    if (place) await place;
    let ticket: bigint | undefined;
    try {
      for (;;) {
        const turn = this.acquire();
        if (turn) await turn;
        stopIfAborted(this.signal);
        const [start, paused] = [performance.now(), ticket];
        ticket = undefined;
        const pending = paused === undefined ? addon.submit(...call) : addon.resume(paused);
        const outcome: Outcome = await pending;
        const end = performance.now();
        clock = Math.max(clock, this.used);
        this.used += end - start;
        if (pending !== outcome) loopTurnedAt = end;
        else if (!this.hasGivenWay || end - loopTurnedAt > tuning.longestStretch) {
          await setImmediate();
          loopTurnedAt = performance.now();
        }
        this.hasGivenWay = true;
        if (typeof outcome === 'number') return outcome;
        ticket = outcome;
      }
    } finally {
      if (ticket !== undefined) addon.abandon(ticket);
    }
  }

  /** Gives up the compute thread, or the wait for it. */
  release(): void {
    ready.delete(this);
    if (holder !== this) return;
    holder = Job.neediest();
    if (!holder) return;
    ready.get(holder)?.();
    ready.delete(holder);
  }

  /** Gives up its place as well. It takes another if it goes on. */
  leave(): void {
    this.release();
    this.leavePlace?.();
    this.leavePlace = undefined;
  }
}
