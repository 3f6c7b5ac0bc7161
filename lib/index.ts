// The public names. Everything here is promised to keep working.
export type { DType, FloatArray } from './core/arrays.js';
export { Matrix, type MatrixLike } from './core/matrix.js';
export type { Operator } from './core/operator.js';
export type { Order, Progress } from './core/options.js';
export { SparseMatrix } from './core/sparse.js';
export { info, setThreads } from './kernels/info.js';
export { matmul, matmulAsync } from './operators/matmul.js';
