// The automatic choice of method against each forced one, over a grid of shapes.
import { lstsq, type Matrix, pca, qr, svd } from '#lib/index.js';
import { convert, gaussian, geometric, values, withSpectrum } from './gallery.js';
import { formatTime, median, table, timeOnce } from './timing.js';

type Call = (method?: never) => { method: string; converged?: boolean };

const shapes = [
  [60, 40],
  [300, 300],
  [1200, 1200],
  [3000, 30],
  [2000, 400],
  [200_000, 16],
  [30_000, 200],
  [12_000, 1000],
  [400, 6000],
];

/**
 * Each method's times in at least nine rounds and four seconds, each round starting with another method. A time is the
 * best call in 30 ms, since V8's own threads can triple one short call. A method that is far behind at first is dropped.
 */
function race(call: Call, methods: (string | undefined)[]): Map<string | undefined, number[]> {
  const time = (method: string | undefined, atLeast: number) => {
    let best = Number.POSITIVE_INFINITY;
    for (const start = performance.now(); performance.now() - start < atLeast; )
      best = Math.min(best, timeOnce(() => call(method as never)).milliseconds);
    return best;
  };
  const warmed = methods
    .map((method) => ({ method, ...timeOnce(() => call(method as never)) }))
    .filter(({ result }) => result.converged !== false);
  const usable = warmed.map(({ method }) => method);
  const first = warmed.map(({ method, milliseconds }) =>
    milliseconds > 500 ? milliseconds : time(method, 40),
  );
  const least = Math.min(...first.slice(1));
  const close = usable.filter((method, i) => method === undefined || first[i] <= 2 * least + 2);
  const times = new Map(close.map((method) => [method, [] as number[]]));
  for (let round = 0, start = performance.now(); round < 9 || performance.now() - start < 4000; round++) {
    globalThis.gc?.();
    for (let i = 0; i < close.length; i++) {
      const method = close[(i + round) % close.length];
      times.get(method)?.push(time(method, 30));
    }
  }
  return times;
}

function* contests(m: number, n: number): Generator<[name: string, call: Call, methods: string[]]> {
  const short = Math.min(m, n);
  const decaying: Matrix = withSpectrum(
    m,
    n,
    values(short, (i) => 1 / i),
  );
  const flat = gaussian(m, n);
  const direct = ['covariance', 'qr', 'lapack'];
  // The covariance route is not backward stable, so it is no rival for a full SVD.
  yield ['svd', (method) => svd(decaying, { method }), ['qr', 'lapack']];
  for (const rank of new Set([5, Math.ceil(short / 6)])) {
    yield [`svd, rank ${rank}`, (method) => svd(decaying, { rank, method }), ['rbki', ...direct]];
    yield [
      `pca, ${rank} components`,
      (method) => pca(decaying, { components: rank, method }),
      ['rbki', ...direct],
    ];
  }
  yield ['svd, rank 5, flat', (method) => svd(flat, { rank: 5, method }), ['rbki', ...direct]];
  yield ['svd, tol 0.15', (method) => svd(decaying, { tol: 0.15, method }), ['farPCA', 'rbki', ...direct]];
  for (const power of [0.5, 1.5]) {
    const s = values(short, (i) => i ** -power);
    const X = convert(withSpectrum(m, n, s), 'float32', 'row');
    for (const options of [{ components: Math.ceil(short / 3) }, { variance: 0.9 }]) {
      const name = `pca, float32, σ = i^-${power}, ${Object.entries(options)[0].join(' ')}`;
      yield [name, (method) => pca(X, { ...options, method }), ['rbki', ...direct]];
    }
  }
  yield [
    'qr',
    (method) => qr(decaying, { method }),
    ['householder', 'tsqr', 'choleskyQR2', 'gramSchmidt', 'rpCholeskyQR'],
  ];
  for (const [condition, sides] of [
    [1e3, 1],
    [1e10, 1],
    [1e3, 30],
  ]) {
    const [A, B] = [withSpectrum(m, n, geometric(short, condition)), gaussian(m, sides, 1)];
    // Refinement is fixed, so that all methods do the same job.
    const call: Call = (method) => lstsq(A, B, { method, refine: false });
    yield [
      `lstsq, κ = ${condition.toExponential()}, ${sides} b`,
      call,
      ['householder', 'tsqr', 'ros', 'cholesky', 'lsqr'],
    ];
  }
}

/** The forced method that is furthest ahead. The machine's speed drifts, so only times of one round are compared. */
function leader(races: ReturnType<typeof race>[]) {
  const forced = new Set(races.flatMap((times) => [...times.keys()].filter((method) => method)));
  return [...forced]
    .map((method) => {
      const rounds = races.flatMap((times) =>
        (times.get(method) ?? []).map((time, round) => [(times.get(undefined) as number[])[round], time]),
      );
      const [automatic, time] = [0, 1].map((side) => median(rounds.map((round) => round[side])));
      return { method, automatic, time, ratio: median(rounds.map(([ours, theirs]) => ours / theirs)) };
    })
    .reduce((a, b) => (b.ratio > a.ratio ? b : a));
}

export function compareChoices(filter = /./): string {
  const behind = [['Job', 'Shape', 'Chosen', 'Time', 'Best forced', 'Time', 'Ratio']];
  const ratios: number[] = [];
  for (const [m, n] of shapes) {
    for (const [name, call, methods] of contests(m, n)) {
      if (!filter.test(`${name} ${m} × ${n}`)) continue;
      const times = race(call, [undefined, ...methods]);
      // Near the limit one race cannot tell, since a method differs from itself by as much.
      const more = leader([times]).ratio > 1.15 ? [1, 2].map(() => race(call, [undefined, ...methods])) : [];
      const { method, automatic, time, ratio } = leader([times, ...more]);
      const row = [
        name,
        `${m} × ${n}`,
        call().method,
        formatTime(automatic),
        method as string,
        formatTime(time),
        ratio.toFixed(2),
      ];
      console.error(
        row.join(' | '),
        '|',
        [...times]
          .map(([method, all]) => `${method} ${median(all).toPrecision(3)}`)
          .slice(1)
          .join(', '),
      );
      ratios.push(ratio);
      if (ratio > 1.25) behind.push(row);
    }
  }
  const summary = `In ${ratios.length - behind.length + 1} of ${ratios.length} cases the automatic choice took at most 1.25× the time of the best forced method. The median was ${median(ratios).toFixed(2)}× and the worst ${Math.max(...ratios).toFixed(2)}×.`;
  return behind.length > 1 ? `${summary}\n\n${table(behind)}` : summary;
}
