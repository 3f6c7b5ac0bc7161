// rankwise/blr for the contract suite. Its results are operators, so here each function goes from a matrix to their entries.
import { blrMatrix, blrMatrixAsync, blrQR, blrQRAsync } from 'rankwise/blr';
import { gaussian } from '../../bench/gallery.js';
import { scatteredPoints } from '../../bench/gallery-blr.js';
import { fromEntries, minus, times } from '../../bench/reference.js';
import { eye } from './checks.js';

const [I, b] = [eye(24), gaussian(40, 2)];
const make = () =>
  minus(
    times(gaussian(40, 1), gaussian(1, 24)),
    fromEntries(40, 24, (i, j) => Number(i === j)),
  );
const points = scatteredPoints(40, 2);
const tiling = { tol: 1e-12, blockSize: 7, points, columnPoints: points.toArray().slice(0, 24) };

export const blrFunctions = {
  blrMatrix: (A, options) => blrMatrix(A, options).apply(I),
  blrMatrixAsync: async (A, options) => (await blrMatrixAsync(A, options)).applyAsync(I),
  blrQR(A, options) {
    const { Q, R, perm, solve } = blrQR(blrMatrix(A, tiling), options);
    return { Q: Q.block(), R: R.apply(I), perm, x: solve(b).x };
  },
  async blrQRAsync(A, options) {
    const { Q, R, perm, solveAsync } = await blrQRAsync(await blrMatrixAsync(A, tiling), options);
    return { Q: await Q.blockAsync(), R: await R.applyAsync(I), perm, x: (await solveAsync(b)).x };
  },
};

const call = (options, more) => ({ make, rest: () => [], options, random: true, ...more });

export const blrCalls = {
  blrMatrix: call({ tol: 1e-12, blockSize: 7 }),
  'blrMatrix with points': call(tiling),
  blrQR: call({}, { scales: 'x', power: -1 }),
  'blrQR by tiles': call({ method: 'tiled' }, { scales: 'x', power: -1 }),
};
