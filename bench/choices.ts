// The automatic choice of method against each forced one that is accurate enough, over the grid in choices-grid.ts.
import { type Contest, contests } from './choices-grid.js';
import { formatTime, median, table, timeOnce } from './timing.js';

const limit = 1.3;

/** The best call in 20 ms, since V8's own threads can triple one short call. */
function bestTime({ call }: Contest, method: string | undefined): number {
  let best = Number.POSITIVE_INFINITY;
  for (const start = performance.now(); performance.now() - start < 20; )
    best = Math.min(best, timeOnce(() => call({ method })).milliseconds);
  return best;
}

/** The forced methods that are accurate enough, and may be faster. One that is far behind is stopped by a signal. */
function rivalsOf(contest: Contest): string[] {
  const { milliseconds, result: automatic } = timeOnce(() => contest.call({}));
  return contest.methods.filter((method) => {
    const deadline = performance.now() + 1.5 * milliseconds + 20;
    const signal = {
      get aborted() {
        return performance.now() > deadline;
      },
    };
    try {
      return contest.isAsGood(contest.call({ method, signal }), automatic);
    } catch (error) {
      if ((error as Error).name === 'AbortError') return false;
      throw error;
    }
  });
}

/** Each round starts with another method. The machine's speed drifts, so only times of one round are compared. */
function race(contest: Contest, rivals: string[]) {
  const automatic: number[] = [];
  let field = rivals.map((method) => ({ method, times: [] as number[], ratio: 0 }));
  const start = performance.now();
  for (let round = 0; ; round++) {
    const runners = [{ method: undefined, times: automatic }, ...field];
    for (const turn of runners.keys()) {
      const { method, times } = runners[(turn + round) % runners.length];
      times.push(bestTime(contest, method));
    }
    for (const rival of field) rival.ratio = median(automatic.map((time, i) => time / rival.times[i]));
    const [leader] = field.sort((a, b) => b.ratio - a.ratio);
    if (round < 2) continue;
    // Near the limit a few rounds cannot tell, since a method differs from itself by as much.
    field = field.filter(({ ratio }) => ratio > 1.15);
    if (field.length === 0 || (round >= 8 && performance.now() - start > 2000))
      return {
        best: leader.method,
        automatic: median(automatic),
        forced: median(leader.times),
        ratio: leader.ratio,
      };
  }
}

export function compareChoices(filter: RegExp): string {
  const behind = [['Job', 'Chosen', 'Time', 'Best forced', 'Time', 'Ratio']];
  const ratios: number[] = [];
  for (const contest of contests(filter)) {
    const rivals = rivalsOf(contest);
    if (rivals.length === 0) {
      console.error(`${contest.name} | no forced method comes near`);
      ratios.push(1);
      continue;
    }
    const { best, automatic, forced, ratio } = race(contest, rivals);
    const row = [
      contest.name,
      contest.call({}).method,
      formatTime(automatic),
      best,
      formatTime(forced),
      ratio.toFixed(2),
    ];
    console.error(row.join(' | '));
    ratios.push(ratio);
    if (ratio > limit) behind.push(row);
  }
  const summary = `In ${ratios.length - behind.length + 1} of ${ratios.length} cases the automatic choice took at most ${limit}× the time of the best forced method. The median was ${median(ratios).toFixed(2)}× and the worst ${Math.max(...ratios).toFixed(2)}×.`;
  return behind.length > 1 ? `${summary}\n\n${table(behind)}` : summary;
}
