// Small and middling problems, beside the JavaScript libraries. Each side gets its own kind of matrix.
import { Matrix as MlMatrix, QR, SVD } from 'ml-matrix';
import { PCA } from 'ml-pca';
import { Matrix, pca, qr, svd } from '#lib/index.js';
import { gaussian } from './gallery.js';
import { fromEntries, minus, relativeError, spectrum, svdError, times } from './reference.js';
import { formatTime, table, timeByTurns } from './timing.js';

/** Repeats a quick call for about 20 ms, so that the clock can resolve it and the compiler has warmed up. */
function batched<T>(action: () => T): [batch: () => T, size: number] {
  let [size, start] = [0, performance.now()];
  for (; size === 0 || performance.now() - start < 300; size++) action();
  size = Math.ceil(size / 15);
  const batch = () => {
    for (let i = 1; i < size; i++) action();
    return action();
  };
  return [batch, size];
}

export function compareSmall(): string {
  const rows = [['Job', 'Time', 'Error', 'Peer', 'Time', 'Error', 'Speed-up', 'Target']];
  for (const [m, n, target] of [
    [16, 16, 1],
    [100, 100, 1],
    [2000, 500, 30],
  ]) {
    const A = gaussian(m, n);
    const theirs = new MlMatrix(A.toArray());
    const add = <Ours, Peer>(
      name: string,
      ours: () => Ours,
      ourError: (result: Ours) => number,
      peer: string,
      other: () => Peer,
      peerError: (result: Peer) => number,
    ) => {
      const [[first, firstSize], [second, secondSize]] = [batched(ours), batched(other)];
      const [a, b] = timeByTurns(first, second, m > 1000 ? 5 : 15);
      const [ourTime, peerTime] = [a.milliseconds / firstSize, b.milliseconds / secondSize];
      const speedUp = peerTime / ourTime;
      rows.push([
        `${name}, ${m} × ${n}`,
        formatTime(ourTime),
        ourError(a.result).toExponential(1),
        peer,
        formatTime(peerTime),
        peerError(b.result).toExponential(1),
        `${speedUp.toFixed(2)}×`,
        `${target}×${speedUp < target ? ', missed' : ''}`,
      ]);
    };

    add(
      'svd',
      () => svd(A),
      (result) => svdError(A, result),
      'ml-matrix',
      () => new SVD(theirs),
      (result) =>
        svdError(A, {
          U: Matrix.from(result.leftSingularVectors),
          s: Float64Array.from(result.diagonal),
          V: Matrix.from(result.rightSingularVectors),
        }),
    );
    const formed = () => {
      const { orthogonalMatrix, upperTriangularMatrix } = new QR(theirs);
      return [orthogonalMatrix, upperTriangularMatrix];
    };
    add(
      'qr',
      () => qr(A),
      ({ Q, R }) => relativeError(A, times(Q, R)),
      'ml-matrix',
      formed,
      (factors) => relativeError(A, times(...factors.map(Matrix.from))),
    );

    const averager = fromEntries(m, m, () => 1 / m);
    const variances = Matrix.wrap(
      spectrum(minus(A, times(averager, A))).map((s) => (s * s) / (m - 1)),
      n,
      1,
    );
    const varianceError = (found: ArrayLike<number>) => relativeError(variances, Matrix.wrap(found, n, 1));
    add(
      'pca',
      () => pca(A),
      (model) => varianceError(model.explainedVariance),
      'ml-pca',
      () => new PCA(theirs),
      (model) => varianceError(model.getEigenvalues()),
    );
  }
  return table(rows);
}
