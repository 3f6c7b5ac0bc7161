// Memory that is not what it seems.
import { Matrix, norm, SparseMatrix, svd } from 'rankwise';
import { report } from './support.js';

function outcome(action) {
  try {
    return action();
  } catch (error) {
    return `${error.name} ${error.code}`;
  }
}

const pooled = Buffer.from(new Uint8Array(Float64Array.of(3, 4).buffer));
const sparse = SparseMatrix.fromTriplets(2, 2, [0, 1], [0, 1], [1, 1]);
sparse.indices[1] = 1e9;
const huge = SparseMatrix.fromTriplets(70_000, 70_000, [0], [0], [1]);
const gone = Matrix.wrap(new Float64Array(4), 2, 2);
structuredClone(gone.data, { transfer: [gone.data.buffer] });
report({
  detached: outcome(() => svd(gone)),
  subarray: norm(Matrix.wrap(Float64Array.of(9, 3, 4, 9).subarray(1, 3), 1, 2)),
  pooled: norm(Matrix.wrap(new Float64Array(pooled.buffer, pooled.byteOffset, 2), 1, 2)),
  unalignedBytes: norm(Matrix.wrap(Buffer.from([9, 3, 4]).subarray(1), 1, 2)),
  encodedBytes: outcome(() => Matrix.wrap(pooled, 1, 2)),
  short: outcome(() => Matrix.wrap(new Float64Array(3), 2, 2)),
  indices: outcome(() => svd(sparse, { method: 'rbki' })),
  dense: outcome(() => Matrix.from(huge)),
});
