// Types that follow a call. They appear in public signatures and results, and the code behind those stays plain.
//
// A function names the type of its matrix, and hands that type's precision to its result:
//
//   interface FitResult<Data extends FloatArray = FloatArray> { R: Matrix<Data>; s: ArrayOf<Data> }
//   function fit<In extends MatrixLike = MatrixLike>(A: In): FitResult<Precision<In>>
//
// New type parameters go last and have defaults, so that a program which names the earlier ones still compiles.
// `Data` reaches a field only through `ArrayOf` or `Matrix`. TypeScript then lets a result of unknown precision stand
// for one of either: a task returns a plain `FitResult` with no cast, and a caller's variable can take both in turn.
import type { DType, FloatArray } from './arrays.js';

/** The array of one precision, or `FloatArray` if `Data` may be either. Write `ArrayOf<Data>`, never a bare `Data`. */
export type ArrayOf<Data extends FloatArray> = Data extends Float32Array
  ? Extract<FloatArray, Float32Array>
  : Extract<FloatArray, Float64Array>;

/** The precision that a `dtype` option names, or `Otherwise` if the option is left out. */
export type Named<
  D extends DType | undefined,
  Otherwise extends FloatArray = Float64Array,
> = D extends 'float32' ? Float32Array : D extends 'float64' ? Float64Array : Otherwise;

/** Behind a mere `ArrayLike` there may be a Float32Array. */
type OfArray<A> = A extends Float32Array
  ? Float32Array
  : A extends readonly (number | bigint)[] | ArrayBufferView
    ? Float64Array
    : Float32Array | Float64Array;

/** The precision in which a matrix, vector or operator of this type is read. It is both if the type does not tell. */
export type Precision<A> = A extends readonly (infer Row extends object)[]
  ? OfArray<Row>
  : A extends { dtype: 'float32' }
    ? Float32Array
    : A extends { data: infer Entries }
      ? OfArray<Entries>
      : A extends { dtype: 'float64' }
        ? Float64Array
        : A extends { dtype: DType; apply(X: never): { data: infer Entries } }
          ? OfArray<Entries>
          : OfArray<A>;

/** The precision of a result that has entries from two matrices: float32 only if both are. */
export type Mixed<First extends FloatArray, Second extends FloatArray> = First extends Float32Array
  ? Second
  : Float64Array;

/** A field that some inputs leave undefined. `Sure` is `true` where the call rules those out, and otherwise `boolean`. */
export type SureIf<Sure extends boolean, Value> = Sure extends true ? Value : Value | undefined;
