// A small valid call of every public function that computes, for the contract suite.
import { Matrix } from 'rankwise';
import { gaussian, geometric, withSpectrum } from '../../bench/gallery.js';

const tall = () => withSpectrum(40, 24, geometric(24, 100));
const call = (options, more) => ({ make: tall, rest: () => [], options, random: true, ...more });

/** `scales` names the result's field that is proportional to A; `power` is the exponent if not 1. */
export const calls = {
  hqrrp: call({ blockSize: 5, oversample: 0 }, { scales: 'R' }),
  randUTV: call({ blockSize: 5 }, { scales: 'T' }),
  powerURV: call({}, { scales: 'R' }),
  rurvROS: call({}, { scales: 'R' }),
  rpCholeskyQR: call({}, { scales: 'R' }),
  farPCA: call({ tol: 0.1 }, { scales: 's' }),
  rbki: call({ rank: 3 }, { scales: 's' }),
  rsvd: call({ rank: 3 }, { scales: 's' }),
  matmul: call({}, { rest: (dtype) => [as(dtype, gaussian(24, 3))], random: false }),
};

function as(dtype, B) {
  return dtype === 'float32' ? Matrix.wrap(Float32Array.from(B.data), B.rows, B.cols) : B;
}

/** The exports that take no matrix. */
export const others = ['Matrix', 'SparseMatrix', 'info', 'setThreads', 'readMatrix', 'readMatrixAsync'];
