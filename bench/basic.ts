// Table 1.1 of Folberth, "Fast and Reliable Methods in Numerical Linear Algebra, Signal Processing, and Image
// Processing": solutions of a wide system in which ten columns have a near twin.
import { lstsq, Matrix, qr, rurvROS } from '#lib/index.js';
import { trsm } from '#lib/kernels/native.js';
import { gaussian } from './gallery.js';
import { scattered } from './gallery-structured.js';
import { copy, minus, norm, run, times } from './reference.js';
import { formatTime, median, table } from './timing.js';

export interface Outcome {
  name: string;
  residual: number;
  length: number;
  milliseconds: number;
}

/** The solution that uses only the first columns of a wide QR. */
function leading(Q: Matrix, R: Matrix, b: Matrix): Matrix {
  const y = copy(times(Q.T, b));
  run(trsm(y.T, R.slice({ cols: [0, R.rows] }).T, false));
  return Matrix.concat([y, Matrix.zeros(R.cols - R.rows, 1)]);
}

function unpivoted(A: Matrix, b: Matrix): Matrix {
  const { Q, R } = qr(A);
  return leading(Q, R, b);
}

const methods: Record<string, (A: Matrix, b: Matrix) => Matrix> = {
  'QR of the first columns': unpivoted,
  "Pivoted QR, as `solution: 'basic'`": (A, b) => lstsq(A, b, { solution: 'basic' }).x,
  'Least norm, as by default': (A, b) => lstsq(A, b).x,
  'QR after a random rotation'(A, b) {
    const { Q: V } = qr(gaussian(A.cols, A.cols, 3));
    return times(V, unpivoted(times(A, V), b));
  },
  '`rurvROS`'(A, b) {
    const { U, R, V } = rurvROS(A);
    return times(V, leading(U, R, b));
  },
};

export function compareBasicSolutions(m: number, n: number, rounds = 1): Outcome[] {
  const twins = 10;
  const cols = Array.from({ length: n }, (_, j) => j).sort((i, j) => scattered(i) - scattered(j));
  const A = gaussian(m, n - twins)
    .select({ cols: cols.map((j) => j % (n - twins)) })
    .add(gaussian(m, n, 1), 1e-4);
  const b = gaussian(m, 1, 2);
  return Object.entries(methods).map(([name, solve]) => {
    let x = b;
    const milliseconds = median(
      Array.from({ length: rounds }, () => {
        const start = performance.now();
        x = solve(A, b);
        return performance.now() - start;
      }),
    );
    return { name, residual: norm(minus(times(A, x), b)), length: norm(x), milliseconds };
  });
}

export function measureBasicSolutions(): string {
  const rows = compareBasicSolutions(1000, 1500, 5).map(({ name, residual, length, milliseconds }) => [
    name,
    residual.toExponential(1),
    length.toPrecision(2),
    formatTime(milliseconds),
  ]);
  return table([['1000 × 1500', 'Residual', 'Length of x', 'Time'], ...rows]);
}
