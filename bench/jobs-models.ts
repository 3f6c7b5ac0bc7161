// The job on regression.
import { Matrix, type Regression, regress, regressAsync } from '#lib/index.js';
import { gaussian } from './gallery.js';
import { column, type Job } from './jobs.js';
import { minus, norm, times } from './reference.js';

const regressJob = (rows: number, cols: number, levels: number): Job => ({
  name: `regress, ${rows} × ${cols} and a factor of ${levels} levels`,
  rivals: [{ peers: ['OLS by pinv', 'OLS by QR'], target: 5 }],
  twin: true,
  orders: ['row'],
  prepare() {
    const A = gaussian(rows, cols, 0, 'col');
    const codes = Float64Array.from({ length: rows }, (_, i) => (i * 7919 + (i >> 5)) % levels);
    const noise = gaussian(rows, 1, 1).data;
    const y = times(A, gaussian(cols, 1, 2)).data.map((value, i) => value + codes[i] + noise[i]);
    const numbers = Array.from({ length: cols }, (_, j) => [
      `x${j}`,
      A.data.subarray(j * rows, (j + 1) * rows),
    ]);
    const names = Array.from({ length: levels }, (_, code) => `level ${String(code).padStart(5, '0')}`);
    const table = { ...Object.fromEntries(numbers), group: Array.from(codes, (code) => names[code]), y };
    return () => ({
      inputs: { A, levels: column(codes), y: column(y) },
      call: (suffix) => (suffix ? regressAsync : regress)(table, { target: 'y' }),
      outputs: ({ coefficients }: Regression) => ({ x: column(coefficients) }),
      // The residual must be orthogonal to the columns of numbers.
      error({ x: { data: x } }) {
        const rest = y.map((value, i) => value - x[0] - (codes[i] && x[cols + codes[i]]));
        const r = minus(column(rest), times(A, Matrix.wrap(x.subarray(1, 1 + cols), cols, 1)));
        return norm(times(A.T, r)) / (norm(A) * norm(r));
      },
    });
  },
});

export const modelJobs = [regressJob(1_000_000, 20, 50)];
