// One line on the terminal, redrawn while work goes on and erased when it ends.
import type { Progress } from '../../core/options.js';
import { bar, widthOf } from '../../core/text.js';

/** Work that is over sooner shows no bar. In milliseconds, as is the next. */
const delay = 400;
const interval = 100;
/** The total of these phases is a cap that they seldom reach. */
const openEnded = ['products', 'lsqr', 'sample'];

/** Where the share done is unknown, or a single kernel is running, a block sweeps to and fro. */
export function progressLine(
  title: string,
  now: Progress | undefined,
  elapsed: number,
  columns: number,
): string {
  const width = Math.max(4, Math.min(24, columns - 50));
  const known = now && now.done < now.total && Number.isFinite(now.total) && !openEnded.includes(now.phase);
  const sweep = Math.abs((Math.floor(elapsed / interval) % (2 * (width - 3))) - (width - 3));
  const filled = known ? bar(now.done / now.total, width) : `${' '.repeat(sweep)}███`;
  const streamed = now?.total === Number.POSITIVE_INFINITY ? `${(now.done / 1e6).toFixed(1)} MB` : '';
  const amount = known ? `${Math.floor((100 * now.done) / now.total)}%` : streamed;
  const line = [
    ...`${title} [${filled.padEnd(width)}] ${amount && `${amount}  `}${Math.floor(elapsed / 1000)} s`,
  ];
  // A line that wraps cannot be erased.
  while (line.length > 0 && widthOf(line.join('')) >= columns) line.pop();
  return line.join('');
}

export class ProgressBar {
  private readonly start = performance.now();
  private title = '';
  private now: Progress | undefined;
  private timer: NodeJS.Timeout | undefined;
  private drawn = false;

  /** Returns the stage's `onProgress`. A stage without a title shows nothing. */
  begin(title: string): (progress: Progress) => void {
    this.end();
    [this.title, this.now] = [title, undefined];
    if (title && process.stderr.isTTY && process.env.TERM !== 'dumb') {
      this.timer = setInterval(() => this.draw(), interval).unref();
      this.draw();
    }
    return (progress) => {
      this.now = progress;
    };
  }

  private draw(): void {
    const elapsed = performance.now() - this.start;
    if (elapsed < delay) return;
    process.stderr.write(
      `\r${progressLine(this.title, this.now, elapsed, process.stderr.columns || 80)}\x1b[K`,
    );
    this.drawn = true;
  }

  end(): void {
    clearInterval(this.timer);
    if (this.drawn) process.stderr.write('\r\x1b[K');
    this.drawn = false;
  }
}
