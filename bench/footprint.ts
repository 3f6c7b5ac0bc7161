// Memory, growth with the number of rows, and the time to import. Each call runs in a fresh process.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { formatTime, median, table } from './timing.js';

const child = fileURLToPath(new URL('footprint-child.js', import.meta.url));
const node = (...args: string[]) => JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' }));
const megabytes = (bytes: number) => `${(bytes / 1e6).toFixed(0)} MB`;

const runOnce = (name: string, rows: number, cols: number, options: object, input = {}) =>
  node('--expose-gc', child, JSON.stringify({ name, rows, cols, options, ...input }));

function measure(name: string, rows: number, cols: number, options: object) {
  const runs = Array.from({ length: 3 }, () => runOnce(name, rows, cols, options));
  const [milliseconds, bytes, result] = ['milliseconds', 'bytes', 'result'].map((field) =>
    median(runs.map((run) => run[field])),
  );
  return { milliseconds, bytes, result };
}

function inPlace(): string {
  const shapes = [
    [4000, 4000],
    [18_000, 900],
    [80_000, 200],
    [900, 18_000],
    [200, 80_000],
  ];
  const names = ['hqrrp', 'randUTV', 'rurvROS', 'powerURV', 'rpCholeskyQR', 'qr', 'rrqr', 'qlp'];
  const cases = [
    ...names.map((name) => [name, name, 'full']),
    ['rrqr, ⅔ of full rank', 'rrqr', 'deficient'],
    ['rrqr, no gap at the cutoff', 'rrqr', 'gapless'],
  ];
  const rows = cases.map(([label, name, spectrum]) => [
    label,
    ...shapes.map(([m, n]) => {
      if (name === 'rpCholeskyQR' && m < n) return '';
      // One run is enough: the peak hardly varies.
      const options = { overwrite: true, factors: 'implicit' };
      const peaks = ['row', 'col'].map((order) => runOnce(name, m, n, options, { spectrum, order }).bytes);
      const share = Math.max(...peaks) / (8 * m * n);
      return `${(100 * share).toFixed(1)}%${share > 0.15 ? ', missed' : ''}`;
    }),
  ]);
  return table([['`overwrite`, implicit factors', ...shapes.map(([m, n]) => `${m} × ${n}`)], ...rows]);
}

function growth(): string {
  const cases = [
    ['svd', { rank: 20, method: 'rbki' }],
    ['farPCA', { rank: 20 }],
    ['pca', { components: 20 }],
    ['lstsq', {}],
    ['qr', {}],
  ] as const;
  const rows = cases.map(([name, options]) => {
    const [few, many] = [40_000, 400_000].map((m) => measure(name, m, 500, options));
    const ratios = [
      many.milliseconds / few.milliseconds,
      (many.bytes + many.result) / (few.bytes + few.result),
    ];
    const cells = [few, many].map(
      ({ milliseconds, bytes }) => `${formatTime(milliseconds)}, ${megabytes(bytes)}`,
    );
    return [
      `${name}${'method' in options ? ' by rbki' : ''}`,
      ...cells,
      ...ratios.map((ratio) => `${ratio.toFixed(1)}×${ratio > 12 ? ', missed' : ''}`),
    ];
  });
  return table([
    ['500 columns, rank 20', '40000 rows (160 MB)', '400000 rows (1600 MB)', 'Time', 'Memory with result'],
    ...rows,
  ]);
}

export function measureFootprint(): string {
  const code =
    "const start = performance.now(); await import('rankwise'); console.log(performance.now() - start)";
  const importing = Array.from({ length: 31 }, () => node('--input-type=module', '-e', code));
  return [
    inPlace(),
    growth(),
    `Importing the package took ${formatTime(median(importing))}, and ${formatTime(Math.min(...importing))} in the quickest of ${importing.length} processes. The target is 100 ms.`,
  ].join('\n\n');
}
