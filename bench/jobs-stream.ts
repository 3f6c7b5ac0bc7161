// StreamingPCA beside scikit-learn's IncrementalPCA, and the memory of the three streams on 32 GB of rows.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { rowsOf } from '#lib/core/matrix.js';
import { type PCA, StreamingPCA } from '#lib/index.js';
import { convert, values, withSpectrum } from './gallery.js';
import { column, type Job, worstSigma } from './jobs.js';
import { copy, fromEntries, minus, spectrum, times } from './reference.js';
import { formatTime, table } from './timing.js';

const [rows, cols, blockRows, components] = [1_000_000, 200, 10_000, 10];

export const incrementalPca: Job = {
  name: 'StreamingPCA, 1000000 × 200',
  rivals: [
    { peers: ['IncrementalPCA', 'IncrementalPCA, same blocks'], arguments: { components }, target: 3 },
  ],
  flops: 2 * rows * cols ** 2,
  prepare() {
    const X = withSpectrum(
      rows,
      cols,
      values(cols, (i) => 1000 * i ** -0.5),
    );
    const ones = fromEntries(rows, 1, () => 1);
    const error = worstSigma(spectrum(minus(X, times(ones, copy(times(ones.T, X), 'row', 1 / rows)))));
    return (order) => {
      const A = convert(X, 'float64', order);
      const call = () => {
        const stream = new StreamingPCA({ cols });
        for (let first = 0; first < rows; first += blockRows)
          stream.push(rowsOf(A, first, first + blockRows));
        return stream.result({ components });
      };
      return { inputs: { A }, call, outputs: (model: PCA) => ({ s: column(model.singularValues) }), error };
    };
  },
};

export function measureStreams(): string {
  const child = fileURLToPath(new URL('stream-child.js', import.meta.url));
  const runs = ['StreamingQR', 'StreamingLstsq', 'StreamingPCA'].map((name) => {
    const { milliseconds, bytes, error } = JSON.parse(
      execFileSync(process.execPath, [child, name], { encoding: 'utf8' }),
    );
    const verdict = `300 MB${bytes < 300e6 ? '' : ', missed'}`;
    return [name, formatTime(milliseconds), `${Math.round(bytes / 1e6)} MB`, verdict, error.toExponential(1)];
  });
  return table([
    ['20 million × 200, by `pipeline`', 'Time', 'Peak of the process', 'Target', 'Error'],
    ...runs,
  ]);
}
