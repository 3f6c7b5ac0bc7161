import type { DType } from './arrays.js';
import { isObject } from './checks.js';
import { Matrix } from './matrix.js';

/** A matrix known only by its products. No method may keep or change X. */
export interface Operator {
  readonly rows: number;
  readonly cols: number;
  /** The precision of X and of the results. Default 'float64'. */
  readonly dtype?: DType | undefined;
  /** ‖A‖_F, which `tol` and `error` need. */
  readonly frobeniusNorm?: number | undefined;
  /** A·X */
  apply(X: Matrix): Matrix;
  /** Aᵀ·X */
  applyTranspose(X: Matrix): Matrix;
  /** Async functions prefer these two where they exist. */
  applyAsync?(X: Matrix): Promise<Matrix>;
  applyTransposeAsync?(X: Matrix): Promise<Matrix>;
}

const methods = ['apply', 'applyTranspose', 'applyAsync', 'applyTransposeAsync'];

/** Whether `value` is meant as an Operator. It may still be an incomplete one. */
export function isOperator(value: unknown): value is Operator {
  // ml-matrix has an `apply` too, which visits entries. It says `columns` for `cols`.
  if (!isObject(value) || value instanceof Matrix) return false;
  return value.columns === undefined && methods.some((method) => method in value);
}
