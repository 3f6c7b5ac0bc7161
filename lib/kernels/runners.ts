// The two ways to run a task. Cancellation and progress live here, not in the drivers.
import { setImmediate } from 'node:timers/promises';
import { isObject } from '../core/checks.js';
import { vanished } from '../core/errors.js';
import { type RunOptions, runChecks } from '../core/options.js';
import { stopIfAborted, untilAborted } from './abort.js';
import { addon, type FlatCall } from './addon.js';
import { kindOf } from './admission.js';
import { inQueue, Job, load } from './scheduler.js';
import type { Step, Task } from './task.js';

/** Chosen on first use, because node:worker_threads takes as long to load as the addon. */
let runKernel: typeof addon.run | undefined;

/** Told how long each kernel of a sync call took. The benchmark's breakdown comes from it. */
let observer: ((kernel: string, milliseconds: number, call: FlatCall) => void) | undefined;

export function observeKernels(listener: typeof observer): void {
  observer = listener;
}

/** The task checks the other options, as its first act. */
export function controlsOf(options: RunOptions | undefined): RunOptions {
  if (!isObject(options)) return {};
  const { signal, onProgress } = options as RunOptions;
  if (signal !== undefined) runChecks.signal(signal, 'signal');
  return { signal, onProgress };
}

/** The task resumes once all the pieces of its last step have run. */
function advance<T>(task: Task<T>, last: Step | undefined, value: number): IteratorResult<Step, T> {
  return last?.kind === 'kernel' && last.next ? { value: last.next } : task.next(value);
}

/** Runs each kernel at once. */
export function runSync<T>(task: Task<T>, options?: RunOptions): T {
  runKernel ??= process.getBuiltinModule('node:worker_threads').isMainThread
    ? addon.run
    : addon.runFromWorker;
  const { signal, onProgress } = controlsOf(options);
  try {
    for (let value = 0, step: Step | undefined; ; ) {
      stopIfAborted(signal);
      const next = advance(task, step, value);
      if (next.done) return next.value;
      step = next.value;
      if (step.kind === 'kernel') {
        const start = observer ? performance.now() : 0;
        value = runKernel(...step.call);
        observer?.(step.name, performance.now() - start, step.call);
      } else if (step.kind === 'progress') onProgress?.(step.progress);
      else if (step.kind === 'external') step.sync();
    }
  } finally {
    task.return(undefined as T);
  }
}

/** Runs a caller's call, once `turn` has come if it has one. No kernel is still running when the promise settles. */
export async function runAsync<T>(task: Task<T>, options?: RunOptions, turn?: Promise<unknown>): Promise<T> {
  const controls = controlsOf(options);
  load.open++;
  try {
    if (turn) await inQueue(turn, controls.signal);
    return await drive(task, controls, new Job(kindOf(task, options), controls.signal));
  } finally {
    load.open--;
  }
}

/** Runs a part of another async call. It never queues, since that call may hold the place that it would wait for. */
export function runPart<T>(task: Task<T>, controls: RunOptions = {}): Promise<T> {
  return drive(task, controls, new Job(undefined, controls.signal));
}

async function drive<T>(task: Task<T>, { signal, onProgress }: RunOptions, job: Job): Promise<T> {
  try {
    for (let value = 0, step: Step | undefined; ; ) {
      stopIfAborted(signal);
      const next = advance(task, step, value);
      if (next.done) return next.value;
      step = next.value;
      if (step.kind === 'kernel') value = await job.run(step.call);
      else if (step.kind === 'progress') onProgress?.(step.progress);
      else if (step.kind === 'input') {
        job.addInput(step.entries);
        const place = step.needsPlace && job.takePlace();
        if (place) await place;
      } else if (step.kind === 'pause') {
        job.release();
        await setImmediate();
      } else {
        // Without a needless await, all of a call's small arguments are read before it returns its promise.
        const pending = step.async();
        if (!pending) continue;
        if (step.keepsPlace) job.release();
        else job.leave();
        await (step.abandon ? untilAborted(pending, signal) : pending);
      }
    }
  } catch (error) {
    // Taking a view of a buffer that has been transferred fails in V8's own words.
    if (!(error instanceof TypeError && error.message.includes('detached ArrayBuffer'))) throw error;
    throw Object.assign(vanished(), { cause: error });
  } finally {
    job.leave();
    task.return(undefined as T);
  }
}
