// Dense tensors in row-major order, and the way in for a caller's.

import {
  type DType,
  dtypeOf,
  type FloatArray,
  isNumericArray,
  type NumericArray,
  readFloats,
  toNumber,
} from '../core/arrays.js';
import { integer, isObject, maxDimension } from '../core/checks.js';
import { badShape, invalidType, notFiniteAt, overflow, tooLarge } from '../core/errors.js';
import { decodedData, isColumnMajor } from '../core/layout.js';
import { asColumn } from '../core/matrix.js';
import type { ArrayOf } from '../core/precision.js';
import { copyOf, zeros } from '../kernels/dense.js';
import { held, safeScale } from '../kernels/inputs.js';
import { findNonFinite, frobeniusNorm } from '../kernels/native.js';
import { paced, type Task } from '../kernels/task.js';

/** The last index runs fastest. */
export interface Tensor<Data extends FloatArray = FloatArray> {
  data: ArrayOf<Data>;
  shape: number[];
}

/** The entries of a tensor, with the last index running fastest, and its sizes. ONNX Runtime calls those `dims`. */
export type TensorLike = { data: NumericArray } & ({ shape: NumericArray } | { dims: NumericArray });

export const sizeOf = (shape: readonly number[]): number => shape.reduce((a, b) => a * b, 1);
export const typeOf = ({ data }: Tensor): { dtype: DType } => ({ dtype: dtypeOf(data) });

/** Refuses a shape with more entries than a tensor may have. */
export function checkSize(shape: number[]): void {
  if (sizeOf(shape) > maxDimension)
    throw tooLarge(`a ${shape.join(' × ')} tensor has more than the ${maxDimension} entries allowed`);
}

export function zeroTensor(like: { dtype: DType }, shape: number[]): Tensor {
  checkSize(shape);
  return { data: zeros(like, sizeOf(shape), 1).data, shape };
}

/** Checks the form of an argument. Float data is not copied. */
export function* acceptTensor(source: unknown, name: string): Task<Tensor> {
  const sides = isObject(source) ? (source.shape ?? source.dims) : undefined;
  if (!isObject(source) || !isNumericArray(sides))
    throw invalidType(name, 'a tensor: { data, shape }', source);
  const shape = Array.from(sides as ArrayLike<unknown>, (side, mode) =>
    toNumber(side, () => `${name}.shape[${mode}]`),
  );
  if (shape.length < 2) throw badShape(`${name} must have two modes or more; received ${shape.length}`);
  for (const [mode, side] of shape.entries()) integer(1)(side, `${name}.shape[${mode}]`);
  checkSize(shape);
  const entries = yield* paced(decodedData(source, name));
  const strides = (source.stride ?? source.strides) as ArrayLike<number> | undefined;
  const packed = strides
    ? shape.every((side, mode) => side === 1 || Number(strides[mode]) === sizeOf(shape.slice(mode + 1)))
    : !isColumnMajor(source, name);
  if (!packed || source.offset)
    throw badShape(
      `${name} must be packed in row-major order. A column-major tensor is that with its shape reversed`,
    );
  const data = yield* paced(readFloats(entries, `${name}.data`));
  if (data.length !== sizeOf(shape)) {
    const hint = data.length === 0 ? '; its buffer may have been transferred or shrunk' : '';
    throw badShape(
      `${name}.data must hold ${sizeOf(shape)} entries for a ${shape.join(' × ')} tensor; received ${data.length}${hint}`,
    );
  }
  return { data: (yield* held(asColumn(data))).data, shape };
}

/** ‖X‖_F. The same pass proves X finite. */
export function* finiteTensorNorm({ data, shape }: Tensor, name: string): Task<number> {
  const norm = yield frobeniusNorm(asColumn(data));
  if (Number.isFinite(dtypeOf(data) === 'float32' ? Math.fround(norm) : norm)) return norm;
  const at = new Int32Array(2);
  if (!(yield findNonFinite(asColumn(data), at))) throw overflow(`the norm of ${name}`, dtypeOf(data));
  const index = shape.map((side, mode) => Math.floor(at[0] / sizeOf(shape.slice(mode + 1))) % side);
  throw notFiniteAt(name, data[at[0]], index);
}

/** scale·X and its norm. X is read in place unless squares of its entries could leave the range. */
export function* inSafeRange(X: Tensor): Task<{ X: Tensor; norm: number; scale: number }> {
  const norm = yield* finiteTensorNorm(X, 'X');
  const scale = safeScale(norm, dtypeOf(X.data));
  const data = scale === 1 ? X.data : (yield* copyOf(asColumn(X.data), 'col', scale)).data;
  return { X: { data, shape: X.shape }, norm: scale * norm, scale };
}
