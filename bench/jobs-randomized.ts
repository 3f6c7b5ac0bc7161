// The jobs for which rankwise has a method that its peers lack: PCA, truncated SVDs, least squares and the factorizations.

import type { Matrix, PCA, PcaOptions } from '#lib/index.js';
import * as rankwise from '#lib/index.js';
import { convert, gaussian, powerLaw, values, withSpectrum } from './gallery.js';
import { calling, column, type Job, lengthError, type Rival, sigmas, worstSigma } from './jobs.js';
import type { Outputs } from './peers/python.js';
import {
  copy,
  float64,
  fromEntries,
  minus,
  norm,
  optimalRank,
  orthogonalityDefect,
  preciseProduct,
  relativeError,
  scaled,
  spectrum,
  times,
} from './reference.js';

const decaying = (count: number, power: number) => values(count, (i) => i ** -power);

/** Jobs that follow one another share an input that is slow to make. */
function keptForAWhile<T extends object>(make: () => T): () => T {
  let kept: T | undefined;
  forgetters.push(() => {
    kept = undefined;
  });
  return () => {
    if (kept) return kept;
    for (const forget of forgetters) forget();
    kept = make();
    return kept;
  };
}
const forgetters: (() => void)[] = [];

const embeddings = keptForAWhile(() => {
  const [rows, cols] = [100_000, 768];
  const ones = fromEntries(rows, 1, () => 1);
  const spread = withSpectrum(
    rows,
    cols,
    decaying(cols, 0.5).map((s) => s * Math.sqrt(rows)),
  );
  const X = convert(minus(spread, times(ones, copy(gaussian(1, cols, 1), 'row', 0.02))), 'float32', 'row');
  const centred = minus(float64(X), times(ones, copy(times(ones.T, X), 'row', 1 / rows)));
  return { X, s: spectrum(times(centred.T, centred)).map(Math.sqrt) };
});

function pcaJob(name: string, options: PcaOptions, target: number, transform = false): Job {
  const components = options.components ?? options.variance;
  return {
    name,
    rivals: [{ peers: [transform ? 'PCA.fit_transform' : 'PCA'], arguments: { components }, target }],
    twin: !transform,
    prepare: () => (order) => {
      const { X, s } = embeddings();
      const { inputs, call } = calling('pca', X, options)(order);
      function withScores(): PCA {
        const model = call('') as PCA;
        model.transform(inputs.A);
        return model;
      }
      const outputs = (model: PCA) => ({ s: column(model.singularValues) });
      return { inputs, call: transform ? withScores : call, outputs, error: worstSigma(s) };
    },
  };
}

const slowSpectrum = decaying(1900, 0.55);
const slowDecay = keptForAWhile(() => withSpectrum(21_001, 1900, slowSpectrum));

const truncatedSvd: Job = {
  name: 'svd, rank 20 of 21001 × 1900',
  rivals: [{ peers: ['randomized_svd', 'PROPACK'], arguments: { rank: 20 }, target: 4.5 }],
  twin: true,
  prepare: () => (order) => ({
    ...calling('svd', slowDecay(), { rank: 20 })(order),
    outputs: sigmas,
    error: worstSigma(slowSpectrum),
  }),
};

const farPca: Job = {
  name: 'farPCA, tol 0.5 of the same',
  rivals: [{ peers: ['randomized_svd'], arguments: { rank: optimalRank(slowSpectrum, 0.5) }, target: 3.2 }],
  twin: true,
  prepare: () => (order) => ({
    ...calling('farPCA', slowDecay(), { tol: 0.5 })(order),
    outputs: ({ U, s, V }: rankwise.FarPcaResult) => ({ U, s: column(s), V }),
    error: ({ U, s, V }) => relativeError(slowDecay(), times(scaled(U, s.data), V.T)),
  }),
};

const sparseSvd: Job = {
  name: 'svd, rank 100 of sparse 100000 × 30000',
  rivals: [
    {
      peers: ['randomized_svd', 'PROPACK'],
      arguments: { rank: 100 },
      // As in scikit-learn's TruncatedSVD.
      argumentsOf: { randomized_svd: { steps: 5 } },
      target: 5,
    },
  ],
  prepare() {
    const A = powerLaw(100_000, 30_000, 3_500_000);
    const error = worstSigma(rankwise.svd(A, { rank: 100, accuracy: 1e-9, seed: 1 }).s);
    return (order) => ({ ...calling('svd', A, { rank: 100 })(order), outputs: sigmas, error });
  },
};

/** How far x is from making the residual orthogonal to A, which has this norm. */
export function optimality(A: Matrix, B: Matrix, length = 1): (outputs: Outputs) => number {
  return ({ x }) => {
    const r = minus(B, preciseProduct(A, x));
    return norm(preciseProduct(A.T, r)) / length / (norm(r) + length * norm(x));
  };
}

const leastSquares: Job = {
  name: 'lstsq, 100000 × 500',
  rivals: [{ peers: ['dgelsd'], target: 5 }],
  flops: 100_000 * 500 ** 2,
  twin: true,
  prepare() {
    const A = withSpectrum(100_000, 500, decaying(500, 1.5));
    const B = minus(times(A, gaussian(500, 1)), copy(gaussian(100_000, 1), 'col', 1e-2));
    const base = calling('lstsq', A, {}, { B });
    return (order) => ({ ...base(order), outputs: ({ x }: Outputs) => ({ x }), error: optimality(A, B) });
  },
};

function againstPlainQr(name: 'hqrrp' | 'rurvROS', n: number, target: number, ...others: Rival[]): Job {
  return {
    name: `${name}, ${n}², implicit factors`,
    rivals: [{ peers: ['dgeqrf'], target }, ...others],
    flops: (4 / 3) * n ** 3,
    twin: true,
    prepare() {
      const A = gaussian(n, n);
      const base = calling(name, A, { factors: 'implicit' });
      const outputs = (result: rankwise.HqrrpResult<'implicit'> | rankwise.UrvResult<'implicit'>): Outputs =>
        'perm' in result
          ? { R: result.R, perm: column(result.perm) }
          : { R: result.R, X: result.V.applyTranspose(gaussian(n, 8)) };
      return (order) => ({ ...base(order), outputs, error: (found) => lengthError(A, found) });
    },
  };
}

const randUtv: Job = {
  name: 'randUTV, 2000²',
  rivals: [{ peers: ['dgesdd'], target: 2.8 }],
  flops: 8 * 2000 ** 3,
  twin: true,
  prepare() {
    const A = gaussian(2000, 2000);
    const error = ({ U, T, s, V }: Outputs) =>
      relativeError(A, times(T ? times(U, T) : scaled(U, s.data), V.T));
    const outputs = ({ U, T, V }: Outputs) => ({ U, T, V });
    return (order) => ({ ...calling('randUTV', A, {})(order), outputs, error });
  },
};

const rpCholeskyQr: Job = {
  name: 'rpCholeskyQR, 100003 × 200',
  rivals: [{ peers: ['dgeqrf + dorgqr'], target: 4.5 }],
  flops: 3 * 100_003 * 200 ** 2,
  twin: true,
  prepare() {
    const A = withSpectrum(100_003, 200, decaying(200, 2));
    const error = ({ Q, R }: Outputs) =>
      Math.max(relativeError(A, times(Q, R)), norm(orthogonalityDefect(Q)) / Math.sqrt(Q.cols));
    const outputs = ({ Q, R }: Outputs) => ({ Q, R });
    return (order) => ({ ...calling('rpCholeskyQR', A, {})(order), outputs, error });
  },
};

export const randomizedJobs: Job[] = [
  pcaJob('pca, 10 components of float32 100000 × 768', { components: 10 }, 2),
  pcaJob('pca, 256 components', { components: 256 }, 1.3),
  pcaJob('pca, 256 components, and transform', { components: 256 }, 1.3, true),
  pcaJob('pca, 90% of the variance', { variance: 0.9 }, 1.2),
  truncatedSvd,
  farPca,
  sparseSvd,
  leastSquares,
  againstPlainQr('hqrrp', 3000, 1.3, { peers: ['BQRRP'], arguments: { block: 64 }, target: 1 }),
  againstPlainQr('rurvROS', 3000, 1.4),
  againstPlainQr('rurvROS', 2999, 1.4),
  randUtv,
  rpCholeskyQr,
];
