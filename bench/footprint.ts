// Memory, growth with the number of rows, and the time to import. Each call runs in a fresh process.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { formatTime, median, table } from './timing.js';

const child = fileURLToPath(new URL('footprint-child.js', import.meta.url));
const node = (...args: string[]) => JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' }));
const megabytes = (bytes: number) => `${(bytes / 1e6).toFixed(0)} MB`;

function measure(name: string, rows: number, cols: number, options: object) {
  const runs = Array.from({ length: 3 }, () =>
    node('--expose-gc', child, JSON.stringify({ name, rows, cols, options })),
  );
  const [milliseconds, bytes, result] = ['milliseconds', 'bytes', 'result'].map((field) =>
    median(runs.map((run) => run[field])),
  );
  return { milliseconds, bytes, result };
}

function inPlace(): string {
  const cases = [
    ['hqrrp', 4000, 4000],
    ['randUTV', 3000, 3000],
    ['rurvROS', 4000, 4000],
    ['qr', 4000, 4000],
    ['hqrrp', 200_000, 200],
    ['hqrrp', 200, 200_000],
    ['hqrrp', 12_000, 900],
    ['randUTV', 200_000, 200],
    ['rurvROS', 200, 200_000],
    ['rpCholeskyQR', 200_000, 200],
    ['rpCholeskyQR', 12_000, 900],
  ] as const;
  const rows = cases.map(([name, m, n]) => {
    const { bytes } = measure(name, m, n, { overwrite: true, factors: 'implicit' });
    const share = bytes / (8 * m * n);
    return [
      `${name}, ${m} × ${n}`,
      megabytes(bytes),
      `${Math.round(100 * share)}%`,
      `15%${share > 0.15 ? ', missed' : ''}`,
    ];
  });
  return table([['With `overwrite` and implicit factors', 'Memory', 'Share of A', 'Target'], ...rows]);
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
  const importing = median(Array.from({ length: 9 }, () => node('--input-type=module', '-e', code)));
  return [
    inPlace(),
    growth(),
    `Importing the package took ${formatTime(importing)}. The target is 50 ms.`,
  ].join('\n\n');
}
