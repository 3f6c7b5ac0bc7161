// A = QR by CholeskyQR on a few panels, with block Gram–Schmidt between them: mCQRGSI+, algorithm 3
// of Mijić, Kaushik, Živković and Davidović, "Scalable QR Factorisation of Ill-Conditioned
// Tall-and-Skinny Matrices on Distributed GPU Systems".
import { block, columnsOf, type Matrix } from '../../core/matrix.js';
import { identity, product } from '../../kernels/dense.js';
import { copy, frobeniusNorm, multiply } from '../../kernels/native.js';
import { progress, type Task } from '../../kernels/task.js';
import type { Reductions } from '../../sources/reductions.js';
import { benignCondition, choleskyFactor, divideByTriangle, type PartialQr } from '../orthonormalise.js';

/** Each panel needs κ below 1/√ε, which three give for evenly spread singular values up to κ = 1/ε. */
const panels = 3;

/**
 * A ← Q. The input equals A·R at every step, so after a breakdown, which clustered singular values
 * can cause, another method may go on from here.
 */
export function* mixedGramSchmidt(A: Matrix, overRows: Reductions): Task<PartialQr> {
  const R = yield* identity(A, A.cols);
  const width = Math.ceil(A.cols / panels);
  for (let j = 0; j < A.cols; j += width) {
    const b = Math.min(width, A.cols - j);
    const [earlier, panel, rest] = [columnsOf(A, 0, j), columnsOf(A, j, j + b), columnsOf(A, j + b)];
    const [above, Rjj] = [block(R, 0, j, j, b), block(R, j, j, b, b)];

    // The paper takes two passes. A third is taken if the second still had much to do.
    for (let pass = 0, finished = false; !finished; pass++) {
      let overlap = 0;
      if (pass > 0 && j > 0) {
        const Z = yield* overRows.inner(earlier, panel);
        yield multiply(-1, earlier, Z, 1, panel);
        yield multiply(1, Z, Rjj, 1, above);
        overlap = yield frobeniusNorm(Z);
      }
      const triangle = pass < 3 ? yield* choleskyFactor(yield* overRows.gram(panel)) : undefined;
      if (!triangle) return { R, orthonormal: false };
      yield* divideByTriangle(panel, triangle);
      yield copy(yield* product(triangle.R, Rjj), Rjj);
      finished = pass > 0 && triangle.condition <= benignCondition && overlap < 0.1;
    }

    const Y = block(R, j, j + b, b);
    yield multiply(1, panel.T, rest, 0, Y);
    yield* overRows.sum(Y);
    yield multiply(-1, panel, Y, 1, rest);
    yield progress('panels', j + b, A.cols);
  }
  return { R, orthonormal: true };
}
