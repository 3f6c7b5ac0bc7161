// The public names. Everything here is promised to keep working.
export type { DType, FloatArray } from './core/arrays.js';
export { Matrix, type MatrixLike } from './core/matrix.js';
export type { Operator } from './core/operator.js';
export type { Order, Progress, ResultOptions, RunOptions } from './core/options.js';
export { SparseMatrix } from './core/sparse.js';
export type { VectorLike } from './core/vectors.js';
export { DiskMatrix, type DiskMatrixOptions } from './disk/disk-matrix.js';
export { type LdlOptions, type LdlResult, ldl, ldlAsync } from './factor/dense/ldl.js';
export { inv, invAsync, type LuResult, lu, luAsync, solve, solveAsync } from './factor/dense/lu.js';
export {
  cholesky,
  choleskyAsync,
} from './factor/dense/symmetric.js';
export { type HqrrpOptions, type HqrrpResult, hqrrp, hqrrpAsync } from './factor/qr/hqrrp.js';
export {
  type DiskQrOptions,
  type DiskQrResult,
  type QrOptions,
  type QrResult,
  qr,
  qrAsync,
} from './factor/qr/qr.js';
export {
  type RpCholeskyQrOptions,
  type RpCholeskyQrResult,
  rpCholeskyQR,
  rpCholeskyQRAsync,
} from './factor/qr/rp-cholesky-qr.js';
export { type RrqrMethod, type RrqrOptions, type RrqrResult, rrqr, rrqrAsync } from './factor/rrqr/rrqr.js';
export { type PowerUrvOptions, powerURV, powerURVAsync } from './factor/utv/power-urv.js';
export { type QlpOptions, type QlpResult, qlp, qlpAsync } from './factor/utv/qlp.js';
export { type RandUtvOptions, type RandUtvResult, randUTV, randUTVAsync } from './factor/utv/rand-utv.js';
export { rurvROS, rurvROSAsync } from './factor/utv/rurv-ros.js';
export type { UrvResult } from './factor/utv/urv.js';
export type { BlockedOptions as RurvRosOptions } from './factor/workspace.js';
export { type MatrixFile, type ReadOptions, readMatrix, readMatrixAsync } from './io/read-matrix.js';
export { type WriteOptions, writeMatrix, writeMatrixAsync } from './io/write-matrix.js';
export { info, setThreads } from './kernels/info.js';
export { type EighOptions, type EighResult, eigh, eighAsync } from './lowrank/eigen/eigh.js';
export {
  type ErrorEstimate,
  type EstimateErrorOptions,
  estimateError,
  estimateErrorAsync,
} from './lowrank/estimate-error.js';
export type { LowRankResult } from './lowrank/finish.js';
export { type NormOptions, norm, normAsync } from './lowrank/norm.js';
export type { ColumnSource } from './lowrank/psd/column-source.js';
export {
  type NystromMethod,
  type NystromOptions,
  type NystromResult,
  nystrom,
  nystromAsync,
} from './lowrank/psd/nystrom.js';
export {
  type PivotedCholeskyOptions,
  type PivotedCholeskyResult,
  pivotedCholesky,
  pivotedCholeskyAsync,
} from './lowrank/psd/pivoted-cholesky.js';
export { type CurOptions, type CurResult, cur, curAsync } from './lowrank/select/cur.js';
export {
  type InterpolativeOptions,
  type InterpolativeResult,
  interpolative,
  interpolativeAsync,
} from './lowrank/select/interpolative.js';
export type { SelectionMethod } from './lowrank/select/selectors.js';
export {
  type FarPcaResult,
  farPCA,
  farPCAAsync,
  type ProjectionOptions as FarPcaOptions,
  type ProjectionOptions as RsvdOptions,
  type RbkiOptions,
  rbki,
  rbkiAsync,
  rsvd,
  rsvdAsync,
  type SvdOptions,
  type SvdResult,
  svd,
  svdAsync,
} from './lowrank/svd.js';
export type { PcaJson } from './models/pca/format.js';
export { type Anomaly, type AnomalyOptions, PCA } from './models/pca/model.js';
export { type PcaOptions, pca, pcaAsync } from './models/pca/pca.js';
export { PLS, type PlsJson } from './models/pls/model.js';
export { type PlsOptions, pls, plsAsync } from './models/pls/pls.js';
export type { RegressionJson } from './models/regression/format.js';
export { Regression } from './models/regression/model.js';
export { type RegressOptions, regress, regressAsync } from './models/regression/regress.js';
export type { SvdMethod } from './plan/goal.js';
export type { LstsqMethod } from './plan/lstsq.js';
export type { QrMethod } from './plan/qr.js';
export { type CondOptions, cond, condAsync } from './rank/cond.js';
export {
  type NullSpaceOptions,
  nullSpace,
  nullSpaceAsync,
  type RankOptions,
  rank,
  rankAsync,
} from './rank/rank.js';
export { type RankTracker, rankTracker, rankTrackerAsync } from './rank/tracker.js';
export { type Sketch, type SketchOptions, sketch } from './sketch/sketch.js';
export {
  type ConstrainedLstsqOptions,
  type ConstrainedLstsqResult,
  constrainedLstsq,
  constrainedLstsqAsync,
} from './solve/constrained/constrained.js';
export { type NnlsOptions, type NnlsResult, nnls, nnlsAsync } from './solve/constrained/nnls.js';
export { type PinvOptions, pinv, pinvAsync } from './solve/direct/pinv.js';
export { type LsqrOptions, type LsqrResult, lsqr, lsqrAsync } from './solve/iterative/operator-lsqr.js';
export {
  type DiskLstsqOptions,
  type LstsqOptions,
  type LstsqResult,
  type LstsqSolver,
  lstsq,
  lstsqAsync,
  lstsqSolver,
  lstsqSolverAsync,
} from './solve/lstsq/lstsq.js';
export {
  type RidgePathOptions,
  type RidgePathResult,
  ridgePath,
  ridgePathAsync,
} from './solve/spectral/ridge-path.js';
export { type TotalLstsqResult, totalLstsq, totalLstsqAsync } from './solve/spectral/total.js';
export type { ImplicitFactor } from './sources/implicit.js';
export { matmul, matmulAsync } from './sources/matmul.js';
export { StreamingLstsq, type StreamingLstsqOptions } from './stream/lstsq.js';
export { StreamingPCA } from './stream/pca.js';
export { StreamingQR } from './stream/qr.js';
export type { StreamingOptions } from './stream/row-stream.js';
