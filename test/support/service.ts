// Compiled, not run: ordinary strict TypeScript, with no cast and no `!`, whose types must follow its calls.
import * as rankwise from 'rankwise';
import {
  cholesky,
  eigh,
  hqrrp,
  lstsq,
  lstsqAsync,
  lstsqSolver,
  lu,
  Matrix,
  matmul,
  type Operator,
  qr,
  SparseMatrix,
  sketch,
  solve,
  svd,
  svdAsync,
} from 'rankwise';
import type * as blr from 'rankwise/blr';
import { ShardedMatrix } from 'rankwise/mpi';
import type * as tensor from 'rankwise/tensor';
import { expand, tucker } from 'rankwise/tensor';

interface Settings {
  rank?: number;
  seed?: number;
  signal?: AbortSignal;
}

export async function compress(embeddings: Float32Array, width: number, { rank, seed, signal }: Settings) {
  const X = Matrix.wrap(embeddings, embeddings.length / width, width);
  const unit = X.scale({ rows: X.norms({ axis: 1 }).map((length) => 1 / length) });
  const { s, V, error } = await svdAsync(unit, { rank, seed, signal });
  const codes: Float32Array = matmul(unit, V).data;
  const weights: Float32Array = s;
  return { codes, weights, lost: error.toFixed(3), total: s.reduce((sum, value) => sum + value, 0) };
}

export async function trend(rows: number[][], prices: number[], weights?: number[]) {
  const design = Matrix.concat([rows.map(() => [1]), rows], { axis: 1 });
  const fit = await lstsqAsync(design, prices, { weights, standardErrors: true });
  const scores: Float64Array = fit.x.map((value, j) => value / fit.standardErrors[j]);
  return { scores, freedom: design.rows - fit.rank, mean: design.column(1).mean().toFixed(2) };
}

// The exact types, which an assignment would not show.
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
type ArrayIn<T> = T extends { data: infer Data } ? Data : T;
type NameOf<T> = T extends { [Symbol.toStringTag]: infer Name } ? Name : never;
type Each<Values, Name> = {
  [At in keyof Values]: Same<NameOf<ArrayIn<Values[At]>>, Name> extends true ? Values[At] : never;
};
declare function areSingle<Values extends unknown[]>(...values: Values & Each<Values, 'Float32Array'>): void;
declare function areDouble<Values extends unknown[]>(...values: Values & Each<Values, 'Float64Array'>): void;
declare function areEither<Values extends unknown[]>(
  ...values: Values & Each<Values, 'Float32Array' | 'Float64Array'>
): void;

const single = Matrix.identity(2, { dtype: 'float32' });
const double = Matrix.zeros(2, 2);
const sparse = SparseMatrix.fromTriplets(2, 2, [0], [0], Float32Array.of(1));
const b = [1, 2];
const one = { rank: 1 };
declare const unknown: Matrix;
declare const operator: Operator;
declare const maybe: boolean | undefined;

areSingle(
  single.T,
  single.row(0),
  single.slice({}),
  single.add(sparse),
  single.sum({ axis: 0 }),
  sparse.select({}),
);
areSingle(Matrix.from(double, { dtype: 'float32' }), Matrix.from([Float32Array.of(1)]), new Matrix(single));
areSingle(
  Matrix.from({ data: new Float32Array(1), dims: [1, 1] }),
  Matrix.concat([single, sparse]),
  ...[single].map(Matrix.from),
);
areSingle(
  svd(sparse).U,
  qr(single, { full: true }).Q,
  hqrrp(single, { factors: 'implicit' }).Q.block(),
  eigh(single).eigenvalues,
);
areSingle(
  lu(single).solve(b),
  cholesky(single).solve(double),
  solve(single, b),
  rankwise.ldl(single).solve(b),
);
areSingle(lstsq(single, b).x, lstsqSolver(single, { standardErrors: true }).solve(b).standardErrors);
areSingle(
  rankwise.inv(single),
  rankwise.pinv(single),
  rankwise.nullSpace(single),
  rankwise.rankTracker(single).nullSpace(),
);
areSingle(
  rankwise.rrqr(single).R,
  rankwise.qlp(single).L,
  rankwise.randUTV(single).T,
  rankwise.rpCholeskyQR(single).Q,
);
areSingle(rankwise.powerURV(single).U, rankwise.rurvROS(single).V, rankwise.cur(sparse, one).C);
areSingle(rankwise.rbki(single, one).s, rankwise.farPCA(single, one).U, rankwise.rsvd(single, one).V);
areSingle(
  rankwise.nystrom(single, one).U,
  rankwise.pivotedCholesky(single, one).L,
  rankwise.interpolative(single, one).coefficients,
);
areSingle(
  rankwise.lsqr(single, b).x,
  rankwise.nnls(single, b).x,
  rankwise.totalLstsq(single, b).x,
  rankwise.ridgePath(single, b).x,
);
areSingle(
  rankwise.constrainedLstsq(single, b, [b], [1]).x,
  matmul(sketch(1, 2, { dtype: 'float32' }), double),
);
areSingle(svd({ rows: 2, cols: 2, dtype: 'float32', apply: (X) => X, applyTranspose: (X) => X }, one).s);
areSingle(expand(tucker({ data: new Float32Array(8), shape: [2, 2, 2] }, { tol: 0.1 })));
areDouble(
  double,
  Matrix.wrap(new Uint8Array(1), 1, 1),
  svd([b]).s,
  matmul(single, double),
  single.add(double),
  matmul(single, b),
);
areEither(unknown, svd(unknown).s, svd(operator).U, matmul(single, unknown), Matrix.from(JSON.parse('')));
// @ts-expect-error: the check itself can fail.
areSingle(single, double);
// @ts-expect-error: one precision does not pass for the other.
export const mistaken: Matrix<Float32Array> = double;
// @ts-expect-error: they may not have been asked for.
lstsq(double, b, { standardErrors: maybe }).standardErrors[0];
// @ts-expect-error: an operator's norm may be unknown.
svd(operator, one).error.toFixed();
// @ts-expect-error: a large sparse matrix is not factored.
lstsq(sparse, b).rank.toFixed();
double.sum({ axis: undefined }).toFixed();

// Every option that may be left out may also be undefined. A failure names the options at fault.
type Refusing<Options> = {
  [Name in keyof Options]-?: object extends Pick<Options, Name>
    ? Record<Name, undefined> extends Pick<Options, Name>
      ? never
      : Name
    : never;
}[keyof Options & string];
type Matrices =
  | rankwise.MatrixLike
  | rankwise.VectorLike
  | rankwise.ColumnSource
  | Operator
  | { tile?: unknown; rows: number };
type NotOptions = Matrices | readonly unknown[] | URL | string | number | undefined;
type RefusedBy<Arguments> = Arguments extends unknown[]
  ? Arguments[number] extends infer Argument
    ? Argument extends NotOptions
      ? never
      : Refusing<Argument>
    : never
  : never;
type RefusedIn<Members> = {
  [Name in keyof Members]: Members[Name] extends (...given: infer Arguments) => unknown
    ? RefusedBy<Arguments>
    : Members[Name] extends new (
          ...given: infer Arguments
        ) => unknown
      ? RefusedBy<Arguments>
      : never;
}[keyof Members];
type Refused =
  | RefusedIn<typeof rankwise>
  | RefusedIn<typeof tensor>
  | RefusedIn<typeof blr>
  | RefusedIn<typeof Matrix>
  | RefusedIn<typeof rankwise.DiskMatrix>
  | RefusedIn<Matrix>;
declare const refused: Refused;
export const none: never = refused;
export const found: RefusedIn<{ call(options?: { seed?: number }): void }> = 'seed';

// A shard keeps its kind, and only a sparse one can leave the rank unknown.
declare const someSparse: SparseMatrix;
const [denseShards, sparseShards] = [ShardedMatrix.from([[1]]), ShardedMatrix.from(someSparse)];
export const ofShards: number[] = [
  sparseShards.local.nnz,
  lstsq(denseShards, [1], { weights: [1] }).rank,
  lstsq(sparseShards, [1]).rank ?? 0,
  solve(denseShards, [1])[0],
  rankwise.rrqr(ShardedMatrix.from([[1]], { axis: 1 }), { method: 'pipelined' }).rank,
  rankwise.regress(ShardedMatrix.open(['a.csv'], { missing: 'keep' }), { target: 'y' }).sigma,
  qr(denseShards, { method: 'caqr', gather: false }).R.rows,
];
// @ts-expect-error: LSQR finds no rank.
export const unsureOfShards: number = lstsq(sparseShards, [1]).rank;
