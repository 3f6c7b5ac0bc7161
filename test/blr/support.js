import { norm, orthogonalityDefect, relativeError, times } from '../../bench/reference.js';
import { eye } from '../support/checks.js';

export const methods = ['blocked', 'tiled'];

export const dense = (A) => A.apply(eye(A.cols));

/** The paper's Res and Orth. */
export function quality(A, { Q, R }) {
  const formed = Q.block();
  return {
    residual: relativeError(A, times(formed, dense(R))),
    orthogonality: norm(orthogonalityDefect(formed)) / Math.sqrt(A.cols || 1),
  };
}
