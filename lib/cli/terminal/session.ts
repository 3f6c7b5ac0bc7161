// The process around a command: its progress bar, and how a signal or a closed pipe ends it.
import { constants } from 'node:os';
import type { RunOptions } from '../../core/options.js';
import { failureLine } from './failure.js';
import { ProgressBar } from './progress.js';

/** Names the next stage of the work on the progress bar, and gives the options to run it with. */
export type Stage = (title: string) => RunOptions;

export class Session {
  readonly bar = new ProgressBar();
  private readonly stop = new AbortController();
  private writing: Promise<unknown> = Promise.resolve();

  constructor() {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const)
      process.once(signal, () => this.interrupt(signal));
    process.stdout.on('error', (error: NodeJS.ErrnoException) => {
      // The reader has all it wants, as `head` does. Files are written before anything is printed.
      if (error.code === 'EPIPE') process.exit(0);
      this.bar.end();
      process.stderr.write(`${failureLine(error).replace(': ', ': standard output: ')}\n`);
      process.exit(1);
    });
    process.stderr.on('error', () => {});
  }

  get interrupted(): boolean {
    return this.stop.signal.aborted;
  }

  readonly stage: Stage = (title) => ({
    signal: this.stop.signal,
    onProgress: this.bar.begin(this.interrupted ? '' : title),
  });

  /** A signal waits for `work`, which removes its draft file when it is aborted. */
  withCleanUp(work: Promise<unknown>): Promise<unknown> {
    this.writing = work.catch(() => {});
    return work;
  }

  /** It waits for no kernel, and dies of the signal, so that a shell's loop stops too. */
  private async interrupt(signal: NodeJS.Signals): Promise<void> {
    this.stop.abort();
    this.bar.end();
    process.exitCode = 128 + constants.signals[signal];
    await this.writing;
    process.kill(process.pid, signal);
  }
}
