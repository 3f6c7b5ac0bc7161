import { among } from '../core/checks.js';
import type { MatrixLike } from '../core/matrix.js';
import { type RunOptions, readOptions, runChecks } from '../core/options.js';
import { largestOf, type VectorLike } from '../core/vectors.js';
import { absoluteSumsOf } from '../kernels/dense.js';
import { accept, canonical, finiteNorm, unitScale, vectorAsColumn } from '../kernels/inputs.js';
import { runAsync, runSync } from '../kernels/runners.js';
import { progress, type Task } from '../kernels/task.js';
import { sourceOf } from '../sources/stored.js';
import { bestSvd } from './attempts.js';

/** The options of `norm`. */
export interface NormOptions extends RunOptions {
  /** 'fro' (the default), 'nuc', 1, 2 or Infinity, as in NumPy. */
  ord?: 'fro' | 'nuc' | number | undefined;
}

const checkOrd = among(['fro', 'nuc', 1, 2, Number.POSITIVE_INFINITY], "'fro', 'nuc', 1, 2 or Infinity");

function* normTask(source: MatrixLike | VectorLike, options?: NormOptions): Task<number> {
  const { ord = 'fro' } = readOptions('norm', options, { ...runChecks, ord: checkOrd });
  const A = yield* accept((yield* vectorAsColumn(source, 'A')) ?? source, 'A');
  let norm = yield* finiteNorm(A, 'A');
  if (ord === 1 || ord === Number.POSITIVE_INFINITY)
    norm = largestOf(yield* absoluteSumsOf(yield* canonical(ord === 1 ? A : A.T)));
  else if (ord !== 'fro' && Math.min(A.rows, A.cols) > 1) {
    // The error in σ₁ is about the square of the residual.
    const leading = { rank: 1, accuracy: A.dtype === 'float32' ? 1e-5 : 1e-10 };
    const source = sourceOf(A, unitScale(norm, A.dtype));
    const { s } = yield* bestSvd(source, source.scale * norm, { ...(ord === 2 && leading), vectors: 'none' });
    norm = Float64Array.from(s).reduceRight((sum, value) => sum + value);
  }
  yield progress('norm', 1, 1);
  return norm;
}

/** A norm of a matrix. A vector counts as one column, which gives its usual norms. */
export function norm(A: MatrixLike | VectorLike, options?: NormOptions): number {
  return runSync(normTask(A, options), options);
}

/** `norm`, leaving the event loop free. */
export function normAsync(A: MatrixLike | VectorLike, options?: NormOptions): Promise<number> {
  return runAsync(normTask(A, options), options);
}
