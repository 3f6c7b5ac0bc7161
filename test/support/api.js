// A small valid call of every public function that computes, for the contract suite.
import { Matrix } from 'rankwise';
import { gaussian, geometric, orthonormal, withSpectrum } from '../../bench/gallery.js';
import { copy, minus, scaled, times } from '../../bench/reference.js';

const tall = () => withSpectrum(40, 24, geometric(24, 100));
const deficient = () => withSpectrum(40, 24, geometric(23, 100));
const definite = () => times(gaussian(40, 24).T, gaussian(40, 24));
const indefinite = () => minus(definite(), times(gaussian(40, 24, 1).T, gaussian(40, 24, 1)));
/** Large enough for iteration to cost less than the dense solver. */
const largeIndefinite = () => {
  const G = gaussian(600, 6);
  return times(scaled(G, [6, -5, 4, -3, 2, -1]), G.T);
};
const solving = (...more) => ({
  rest: () => [gaussian(40, 2), ...more],
  scales: 'x',
  power: -1,
  random: false,
});
const call = (options, more) => ({ make: tall, rest: () => [], options, random: true, ...more });

/** A key starts with the function's name. `scales` names the result's field that is proportional to A; `power` is the exponent if not 1. */
export const calls = {
  hqrrp: call({ blockSize: 5, oversample: 0 }, { scales: 'R' }),
  rrqr: call({ blockSize: 5, rcond: 0.05 }, { scales: 'R', random: false }),
  qlp: call({ blockSize: 5 }, { scales: 'L', random: false }),
  randUTV: call({ blockSize: 5 }, { scales: 'T' }),
  powerURV: call({}, { scales: 'R' }),
  rurvROS: call({}, { scales: 'R' }),
  rpCholeskyQR: call({}, { scales: 'R' }),
  farPCA: call({ tol: 0.1 }, { scales: 's' }),
  rbki: call({ rank: 3 }, { scales: 's' }),
  rsvd: call({ rank: 3 }, { scales: 's' }),
  nystrom: call({ rank: 3 }, { make: definite, scales: 'eigenvalues' }),
  pivotedCholesky: call({ rank: 9 }, { make: definite, scales: 'L', power: 0.5 }),
  estimateError: call(
    {},
    { rest: () => [[Matrix.wrap(new Float64Array(960), 40, 24)]], scales: 'absolute', orderless: true },
  ),
  interpolative: call({ rank: 8, method: 'lupp' }, { scales: 'coefficients', power: 0 }),
  cur: call({ rank: 8, method: 'lupp' }, { scales: 'U', power: -1 }),
  qr: call({}, { scales: 'R', random: false }),
  svd: call({}, { scales: 's', random: false }),
  pca: call({ components: 3 }, { scales: 'singularValues', random: false, orderless: true }),
  pls: call({ components: 3 }, { ...solving(), scales: 'coefficients', orderless: true }),
  lstsq: call({}, { rest: () => [gaussian(40, 2)], scales: 'x', power: -1, random: false }),
  'lstsq by sparse QR': call({ method: 'sparseQR' }, solving()),
  'lstsq with a basic solution': call(
    { solution: 'basic' },
    { ...solving(), make: () => tall().scale({ cols: geometric(24, 2).with(7, 0) }) },
  ),
  'lstsq with a covariance': call({ covariance: times(gaussian(40, 80), gaussian(40, 80).T) }, solving()),
  'lsqr with a preconditioner': call({ preconditioner: orthonormal(24, 24) }, solving()),
  solve: call({}, { make: definite, rest: () => [gaussian(24, 2)], power: -1, random: false }),
  ldl: call({ blockSize: 5 }, { make: indefinite, scales: 'D' }),
  lsqr: call({}, solving()),
  nnls: call({}, solving()),
  constrainedLstsq: call({}, solving(gaussian(3, 24), [0, 0, 0])),
  'constrainedLstsq with atMost': call({ atMost: [gaussian(9, 24), Array(9).fill(0)] }, solving(null, null)),
  totalLstsq: call(
    {},
    { ...solving(), rest: (_, factor = 1) => [copy(gaussian(40, 2), 'row', factor / 100)], power: 0 },
  ),
  ridgePath: call({}, { ...solving(), rest: () => [gaussian(40, 1).data], orderless: true }),
  'ridgePath with penalty': call(
    { penalty: gaussian(20, 24) },
    { ...solving(), rest: () => [gaussian(40, 1).data], orderless: true },
  ),
  inv: call({}, { make: definite, power: -1, random: false }),
  pinv: call({}, { power: -1, random: false }),
  lu: call({}, { scales: 'U', random: false }),
  cholesky: call({}, { make: definite, scales: 'L', power: 0.5, random: false }),
  eigh: call({}, { make: definite, scales: 'eigenvalues', random: false }),
  'eigh with rank': call({ rank: 3 }, { make: largeIndefinite, scales: 'eigenvalues' }),
  norm: call({ ord: 2 }, { random: false, orderless: true }),
  rank: call({}, { make: deficient, power: 0, random: false, orderless: true }),
  nullSpace: call({}, { make: deficient, power: 0, random: false }),
  cond: call({}, { power: 0, random: false, orderless: true }),
  matmul: call({}, { rest: (dtype) => [as(dtype, gaussian(24, 3))], random: false }),
};

function as(dtype, B) {
  return dtype === 'float32' ? Matrix.wrap(Float32Array.from(B.data), B.rows, B.cols) : B;
}

/** The exports that take no matrix, or return only functions, and have tests of their own. */
export const others = [
  'Matrix',
  'SparseMatrix',
  'info',
  'setThreads',
  'readMatrix',
  'readMatrixAsync',
  'writeMatrix',
  'writeMatrixAsync',
  'PCA',
  'PLS',
  'Regression',
  'regress',
  'regressAsync',
  'DiskMatrix',
  'StreamingQR',
  'StreamingLstsq',
  'StreamingPCA',
  'rankTracker',
  'rankTrackerAsync',
  'sketch',
  'lstsqSolver',
  'lstsqSolverAsync',
];
