// Random embeddings as public Operators, from Pearce and Martinsson's survey of randomized low-rank
// methods. Each is scaled so that E‖Sx‖² = ‖x‖².

import { checkEntries, type DType, type FloatArray } from '../core/arrays.js';
import { dimension, integer, maxDimension, oneOf } from '../core/checks.js';
import { tooLarge } from '../core/errors.js';
import { Matrix } from '../core/matrix.js';
import { check, type Order, type RandomOptions, readOptions, resultChecks } from '../core/options.js';
import type { Named } from '../core/precision.js';
import type { Typed } from '../kernels/dense.js';
import { rejectOverflow, type Stored } from '../kernels/inputs.js';
import { axpby } from '../kernels/native.js';
import { progress, type Task } from '../kernels/task.js';
import { type CheckedOperator, checkedOperator, type Multiplier } from '../sources/implicit.js';
import { times } from '../sources/linear-map.js';
import { sparseTimesSparse } from '../sources/matmul.js';
import { sourceOf } from '../sources/stored.js';
import { signsPerColumn, sparseEmbedding } from './embeddings.js';
import { gaussianMatrix, type Rng, rng } from './random.js';
import { subsampledDct } from './subsampled-dct.js';

/** The options of `sketch`. */
export interface SketchOptions<D extends DType | undefined = DType | undefined>
  extends Pick<RandomOptions, 'seed'> {
  /** Default 'sparse'. */
  method?: 'sparse' | 'gaussian' | 'dct' | undefined;
  /** The precision of products. Default 'float64'. */
  dtype?: D | undefined;
  /** The layout of products, unless their own options say otherwise. Default 'row'. */
  order?: Order | undefined;
}

/** A random matrix S. `apply` and `applyTranspose` read a sparse X without making it dense. */
export type Sketch<Data extends FloatArray = FloatArray> = CheckedOperator<Data>;

function byStored(stored: Stored): Multiplier {
  return function* (X, transpose, order) {
    const S = transpose ? stored.T : stored;
    if (X instanceof Matrix) return yield* times(sourceOf(S), X, order);
    if (S instanceof Matrix) return (yield* times(sourceOf(X.T), S.T, order === 'row' ? 'col' : 'row')).T;
    return yield* sparseTimesSparse(S, X, order);
  };
}

const makers = {
  *sparse(like: Typed, rows: number, cols: number, random: Rng): Task<Multiplier> {
    return byStored(yield* sparseEmbedding(like, rows, cols, random));
  },
  *gaussian(like: Typed, rows: number, cols: number, random: Rng): Task<Multiplier> {
    const S = yield* gaussianMatrix(like, rows, cols, random);
    yield axpby(1 / Math.sqrt(rows), S, 0, S);
    return byStored(S);
  },
  dct: subsampledDct,
};

const checks = {
  method: oneOf(...Object.keys(makers)),
  dtype: check.dtype,
  order: resultChecks.order,
  seed: check.seed,
};

/** A random rows × cols Operator that nearly keeps lengths. Its entries are drawn by its first product. */
export function sketch<D extends DType | undefined = undefined>(
  rows: number,
  cols: number,
  options?: SketchOptions<D>,
): Sketch<Named<D>> {
  integer(1, maxDimension)(rows, 'rows');
  dimension(cols, 'cols');
  const {
    method = 'sparse',
    dtype = 'float64',
    order = 'row',
    seed,
  } = readOptions('sketch', options, checks);
  if (method === 'dct') integer(1, Math.max(1, cols))(rows, `rows, for a DCT of ${cols} columns,`);
  if (method === 'gaussian') checkEntries(rows, cols, "; use the method 'sparse'");
  if (method === 'sparse' && signsPerColumn * cols > maxDimension)
    throw tooLarge(`a sparse sketch of ${cols} columns has more than the ${maxDimension} entries allowed`);

  // Products that overlap may each draw the entries, and draw the same ones.
  let drawn: Multiplier | undefined;
  const multiply: Multiplier = function* (X, transpose, layout) {
    drawn ??= yield* makers[method]({ dtype }, rows, cols, rng(seed, `sketch ${method}`));
    const C = yield* drawn(X, transpose, layout);
    yield* rejectOverflow(C, 'the product');
    yield progress('multiply', 1, 1);
    return C;
  };
  return checkedOperator({ rows, cols, dtype }, multiply, order);
}
