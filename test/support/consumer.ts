// Compiled, not run. It was written against the types of release 09950f6, and must go on compiling.
import {
  cholesky,
  cur,
  DiskMatrix,
  type EighOptions,
  type EighResult,
  eigh,
  estimateError,
  type FloatArray,
  hqrrp,
  type LstsqResult,
  type LuResult,
  ldl,
  lsqr,
  lstsq,
  lu,
  Matrix,
  type MatrixLike,
  matmul,
  nnls,
  nystrom,
  type Operator,
  pca,
  pivotedCholesky,
  type QrOptions,
  qlp,
  qr,
  readMatrix,
  readMatrixAsync,
  rrqr,
  SparseMatrix,
  StreamingLstsq,
  StreamingPCA,
  type SvdOptions,
  type SvdResult,
  sketch,
  svd,
  type VectorLike,
  writeMatrix,
} from 'rankwise';
import { blrMatrix, blrQR } from 'rankwise/blr';
import { ShardedMatrix, world } from 'rankwise/mpi';
import { cp, expand, tucker } from 'rankwise/tensor';

const A = Matrix.wrap([1, 2, 3, 4], 2, 2);
const svdOptions: SvdOptions = { rank: 1 };
const qrOptions: QrOptions = { method: 'tsqr' };

export const numbers: number[] = [
  svd(A).s.reduce((sum, value) => sum + value, 0),
  svd(A, svdOptions).U.get(0, 0),
  qr(A, qrOptions).Q.get(0, 0),
  hqrrp(A, { factors: 'implicit' }).Q.apply(A).rows,
  rrqr(A, { method: 'strong' }).bounds.lower,
  qlp(A).P.get(0, 0),
  lstsq(A, [1, 2]).residualNorm,
  lstsq(A, A).x.get(0, 0),
  cur([[1]], { rank: 1 }).C.stride,
  cur(SparseMatrix.fromTriplets(1, 1, [0], [0], [1]), { rank: 1 }).C.nnz,
  pca(A).transform([1, 2])[0],
  nystrom(A, { rank: 1, method: 'nysSVD' }).eigenvalues[0],
  pivotedCholesky({ diagonal: [1], columns: () => [[1]] }, { rank: 1 }).L.cols,
  estimateError(A, [sketch(2, 2), [1, 2], A]).bound,
  pca(A).transform([[1, 2]]).cols,
  StreamingPCA.fromBytes(new StreamingPCA({ cols: 2 }).toBytes()).result().samples,
  new StreamingLstsq({ cols: 2 }).result().residualNorm,
  new StreamingLstsq<Matrix>({ cols: 2 }).result().x.cols,
];
export const absent: undefined = svd(A, { factors: 'none' }).U;
export const bytes: Uint8Array = writeMatrix(null, A);
export const names: string[] | undefined = readMatrix(bytes, { exclude: ['id', -1] }).labels?.[0].values;
export const later: Promise<{ columnNames?: string[] }> = readMatrixAsync(bytes.buffer, { missing: 'drop' });
const onDisk = DiskMatrix.open('a.npy', { memory: 1e8 });
export const fromDisk: (number | undefined)[] = [
  qr(onDisk).R.block().rows,
  lstsq(onDisk, [1]).residualNorm,
  svd(onDisk, { rank: 1 }).passes,
  pca(onDisk).passes,
];
const sharded = ShardedMatrix.open('a.npy', { localRows: world.rank });
export const ofAnything: ShardedMatrix = ShardedMatrix.from(JSON.parse('[[1]]'));
export const fromShards: number[] = [
  qr(sharded, { method: 'tsqr' }).Q.rows,
  lstsq(sharded, sharded.local.data).residualNorm,
  svd(ShardedMatrix.from([[1]]), { rank: 1 }).U.rows,
  pca(sharded).transform(sharded.local).cols,
  world.traffic().bytes,
];
// @ts-expect-error: it has no reductions.
hqrrp(sharded);

const tensor = { data: new Float32Array(8), shape: [2, 2, 2] };
export const shapes: number[][] = [
  expand(tucker(tensor, { tol: 0.1 })).shape,
  expand(cp(tensor, { rank: 1 })).shape,
];
const kernel = blrMatrix({ rows: 1, cols: 1, tile: () => [[1]] }, { tol: 1e-9 });
export const norms: number[] = [
  blrQR(kernel).solve([1]).residualNorm,
  lsqr(kernel, [1]).residualNorm,
  nnls([[1]], [1], { upper: [2] }).residualNorm,
];
export const solved: Matrix = ldl([[1]]).solve([[1]]);

// Variables that take their type from one call, and later get a value whose precision is not known.
declare const loaded: Matrix;
declare const operator: Operator;
export let current = Matrix.wrap(new Float32Array(4), 2, 2);
current = matmul(loaded, current);
export let parts = svd([[1]]);
parts = svd(operator);
parts = svd(loaded);
export let fitted = lstsq([[1]], [1]);
fitted = lstsq(loaded, [1]);
fitted = lstsq([[1]], [1], { standardErrors: true });
export const queue = [Matrix.from([[1]])];
queue.push(loaded, ...[[[1]], [[2]]].map(Matrix.from));
export const isSingle = Matrix.from([[1]]).dtype === 'float32';

// Wrappers that are generic themselves, type arguments that are spelt out, and results that are made by hand.
export const fit = <B extends VectorLike>(b: B): LstsqResult<B> => lstsq(A, b);
export const trace = <M extends MatrixLike>(X: M): number => svd(X).s.reduce((sum, value) => sum + value, 0);
export const basis = <M extends MatrixLike>(X: M): Matrix => qr(X).Q;
export const spectrum = <F extends 'explicit' | 'none'>(options: EighOptions<F>): EighResult<F> =>
  eigh(A, options);
export const valuesOnly: SvdResult<'none'> = svd<'none'>(A, { factors: 'none' });
export const several: Matrix = lstsq<Matrix>(A, A).x;
export const lengths: FloatArray = eigh(A).eigenvalues;
export const byHand: [LuResult, EighResult, ReturnType<typeof eigh>[]] = [
  { L: A, U: A, perm: lu(A).perm },
  { eigenvalues: lengths, eigenvectors: A },
  [eigh(loaded)],
];
export const factor: { L: Matrix } = cholesky(A);
