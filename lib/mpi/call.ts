// A call that all ranks make. It succeeds on all of them, or fails on all.
import { isObject } from '../core/checks.js';
import { closed, describe, unreachable } from '../core/errors.js';
import type { Matrix } from '../core/matrix.js';
import type { RunOptions } from '../core/options.js';
import { machine } from '../kernels/info.js';
import { runPart, runSync } from '../kernels/runners.js';
import { external, type Task } from '../kernels/task.js';
import { Turns } from '../kernels/turns.js';
import { mpi, place, timeout } from './addon.js';
import { halt } from './exchange.js';
import { errorOf, type Failure, failureOf } from './failure.js';
import { type Message, receive, send } from './message.js';
import { type Reduction, round } from './round.js';
import { Halted } from './wire.js';

/** How many rounds this rank has taken part in. */
export let rounds = 0;
/** Set once a rank has left or is lost. */
let ended: Failure | undefined;
let inCall = false;
let inCallback = false;
/**
 * The errors of sync calls that were refused as busy. On another rank the async call may have ended sooner, and that
 * rank now waits in the refused one. So the next call first takes one round for each.
 */
const refused: Failure[] = [];

/** A round that stops halfway, as for want of memory, leaves other ranks waiting where no error can reach them. */
function endJob(error: unknown): never {
  console.error(`rankwise/mpi: rank ${place.rank} failed in the middle of a reduction.`, error);
  process.exit(1);
}

/** What every call fails with once a rank cannot be reached. */
function loss(): Failure | undefined {
  const found = mpi.loss();
  if (!found) return undefined;
  const message = `it cannot be reached from rank ${found.witness}, so the job cannot go on (RANKWISE_MPI_TIMEOUT is ${timeout} s)`;
  return failureOf(unreachable(message), found.rank);
}

/** Options in which ranks may differ. */
const ownOptions = ['signal', 'onProgress', 'localRows'];

/** What must be equal on all ranks for them to get the same bits, and so to take the same branches. */
function signatureOf(name: string, options: unknown): string {
  const settings: string[] = [];
  if (isObject(options))
    for (const key in options) {
      const value = options[key];
      const isDefault = value === undefined || (key === 'seed' && value === 0);
      if (!isDefault && !ownOptions.includes(key)) settings.push(`${key}: ${settingOf(key, value)}`);
    }
  const { threads, blasKernel, simd, l2Bytes } = machine();
  return `${name} with {${settings.sort().join(', ')}} (threads: ${threads}, kernels: ${blasKernel} and ${simd}, cache: ${l2Bytes})`;
}

/** Each rank has the weights of its own rows. */
function settingOf(name: string, value: unknown): string {
  if (name === 'weights' && isObject(value)) return 'given';
  return Array.isArray(value) ? `[${value.map(describe).join(', ')}]` : describe(value);
}

/** The options for a runner, with an `onProgress` that says while it runs. */
function controlsOf(options: RunOptions | undefined): RunOptions {
  const { signal, onProgress } = isObject(options) ? (options as RunOptions) : ({} as RunOptions);
  return {
    signal,
    onProgress(progress) {
      inCallback = true;
      try {
        onProgress?.(progress);
      } finally {
        inCallback = false;
      }
    },
  };
}

export class Call {
  /** Until the first round has compared it. */
  private signature: string | undefined;
  /** A failure that every rank knows of. */
  private known = ended;
  /** Whether ranks may be sending to each other outside a round. */
  private exchanging = false;

  /** A round of this call. `step` must tell apart any values that cannot be merged. */
  reduce(step: string, parts: Matrix[], reduction?: Reduction): Task<Matrix[]> {
    return this.orFail(this.join({ label: this.labelOf(step), parts }, reduction));
  }

  /** A round after which the ranks may `send` and `receive`, until the call ends. */
  *beginExchange(step: string): Task {
    if (!this.exchanging) yield* this.orFail(this.whole(this.opening(step)));
  }

  /** It may wait until the message is received, so all ranks' sends and receives must fit one order. */
  *send(to: number, parts: Matrix[]): Task {
    function* sending(): Task<Matrix[]> {
      yield* send(to, { parts });
      return [];
    }
    yield* this.orFail(this.whole(sending()));
  }

  receive(from: number): Task<Matrix[]> {
    function* receiving(): Task<Matrix[]> {
      return (yield* receive(from)).parts;
    }
    return this.orFail(this.whole(receiving()));
  }

  join(own: Message, reduction?: Reduction): Task<Matrix[]> {
    return this.whole(this.round(own, reduction));
  }

  private labelOf(step: string): string {
    return this.signature ? `${this.signature}: ${step}` : step;
  }

  private *opening(step: string): Task<Matrix[]> {
    const parts = yield* this.round({ label: this.labelOf(step), parts: [] });
    this.exchanging = true;
    return parts;
  }

  private *round(own: Message, reduction?: Reduction): Task<Matrix[]> {
    if (own.failure && this.exchanging) yield* halt();
    const { failure, parts } = yield* round(own, reduction);
    rounds++;
    [this.known, this.signature] = [failure, undefined];
    if (failure?.final) ended = failure;
    return parts;
  }

  private *orFail(task: Task<Matrix[]>): Task<Matrix[]> {
    const parts = yield* task;
    if (this.known) throw errorOf(this.known);
    return parts;
  }

  /** Makes the task one step for the caller's runner, so that no signal can interrupt it. */
  private *whole(task: Task<Matrix[]>): Task<Matrix[]> {
    if (this.known) return [];
    return yield* external(
      () => {
        try {
          return runSync(this.orHalt(task));
        } catch (error) {
          return this.breakOff(error);
        }
      },
      () => runPart(this.orHalt(task)).catch((error) => this.breakOff(error)),
    );
  }

  private breakOff(error: unknown): Matrix[] {
    ended = loss() ?? endJob(error);
    this.known = ended;
    return [];
  }

  /** If another rank has given up, this one does too, and learns why. */
  private *orHalt(task: Task<Matrix[]>): Task<Matrix[]> {
    try {
      return yield* task;
    } catch (error) {
      if (!(error instanceof Halted)) throw error;
      yield* halt(error.by);
      return yield* this.round({ parts: [] });
    }
  }

  /** The driver has a runner of its own, because a runner does not tell its task why it stops. */
  static *run<T>(
    name: string,
    driver: (call: Call) => Task<T>,
    options: RunOptions | undefined,
    owed: Failure[],
  ): Task<T> {
    inCall = true;
    try {
      for (const failure of owed) yield* new Call().join({ failure, parts: [] });
      const call = new Call();
      function* task(): Task<T> {
        call.signature = signatureOf(name, options);
        return yield* driver(call);
      }
      const outcome = yield* external<{ result: T } | { error: unknown }>(
        () => {
          try {
            return { result: runSync(task(), controlsOf(options)) };
          } catch (error) {
            return { error };
          }
        },
        async () => {
          try {
            return { result: await runPart(task(), controlsOf(options)) };
          } catch (error) {
            return { error };
          }
        },
      );
      if ('error' in outcome) {
        yield* call.join({ failure: failureOf(outcome.error, place.rank), parts: [] });
        throw outcome.error;
      }
      // A rank may still fail after the driver's last reduction.
      yield* call.reduce('its end', []);
      return outcome.result;
    } finally {
      inCall = false;
    }
  }
}

const turns = new Turns('this rank');

export function callNow<T>(name: string, driver: (call: Call) => Task<T>, options?: RunOptions): T {
  const isBusy = turns.idle() !== undefined;
  try {
    return turns.now(Call.run(name, driver, options, isBusy ? [] : refused.splice(0)));
  } catch (error) {
    // A call from `onProgress` is refused on every rank that gets so far, so none waits in it.
    if (isBusy && !inCallback) refused.push(failureOf(error, place.rank));
    throw error;
  }
}

/** Calls run in the order in which they were made, which is the same on all ranks. */
export function callLater<T>(
  name: string,
  driver: (call: Call) => Task<T>,
  options?: RunOptions,
): Promise<T> {
  return turns.later(Call.run(name, driver, options, refused.splice(0)));
}

/** Says that this rank exits, and waits until all do. The wait in MPI_Finalize could not tell a late rank from a lost one. */
function* farewell(): Task {
  const gone = failureOf(closed('it has exited, so no call on a ShardedMatrix can be completed'), place.rank);
  yield* new Call().join({ failure: { ...gone, final: true }, parts: [] });
  yield* round({ parts: [] });
}

/** Why this rank cannot finalize MPI with the others, if it cannot. */
function obstacleToExit(): string | undefined {
  if (inCall) return 'exited in the middle of a call';
  try {
    runSync(farewell());
    return undefined;
  } catch (error) {
    const failure = loss();
    return `could not exit cleanly: ${failure ? errorOf(failure).message : error}`;
  }
}

/** Any exit but a clean one ends the job. */
export function leave(code: number): void {
  const obstacle = code === 0 ? obstacleToExit() : undefined;
  if (obstacle) console.error(`rankwise/mpi: rank ${place.rank} ${obstacle}.`);
  if (obstacle || code !== 0) mpi.abortAtExit(code || 1);
  else mpi.stop();
}
