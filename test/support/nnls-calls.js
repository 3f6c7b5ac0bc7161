// The iterative route of `nnls` for the contract suite, whose matrices are dense and small.
import { Matrix, nnls, nnlsAsync } from 'rankwise';
import { calls } from './api.js';
import { toSparse } from './checks.js';

/** What is no matrix goes on as it is, for `nnls` to refuse. */
function sparseIfValid(A) {
  try {
    return toSparse(Matrix.from(A));
  } catch {
    return A;
  }
}

export const nnlsFunctions = {
  sparseNnls: (A, ...rest) => nnls(sparseIfValid(A), ...rest),
  sparseNnlsAsync: (A, ...rest) => nnlsAsync(sparseIfValid(A), ...rest),
};

export const nnlsCalls = {
  'sparseNnls by iteration': { ...calls.nnls, tuning: { affordableEntries: -1 } },
};
