// Goes through mistakes that one rank makes, and notes what every rank is told, and whether the job can go on.
import {
  farPCA,
  hqrrp,
  lstsq,
  pca,
  qr,
  qrAsync,
  rbki,
  rbkiAsync,
  rpCholeskyQR,
  rsvd,
  setThreads,
  svd,
} from 'rankwise';
import { ShardedMatrix, world } from 'rankwise/mpi';
import { input, report } from './report.js';

const { good, spoilt, wide, other, text } = input;
const isCulprit = world.rank === world.size - 1;
const only = (value, otherwise) => (isCulprit ? value : otherwise);
const [A, twin, N, W] = [good, good, spoilt, wide].map((path) => ShardedMatrix.open(path));
const b = new Float64Array(A.local.rows).fill(1);

function failAt(phase) {
  return (progress) => {
    if (isCulprit && progress.phase === phase) throw new SyntaxError(`thrown at ${phase}`);
  };
}

function abortMidway() {
  const controller = new AbortController();
  const onProgress = ({ done }) => isCulprit && done === 2 && controller.abort();
  return { rank: 2, signal: controller.signal, onProgress };
}

function withThreads(count, action) {
  setThreads(count);
  try {
    action();
  } finally {
    setThreads(1);
  }
}

const mistakes = {
  'NaN in qr': () => qr(N),
  'NaN in rpCholeskyQR': () => rpCholeskyQR(N),
  'NaN in lstsq': () => lstsq(N, b),
  'NaN in rbki': () => rbkiAsync(N, { rank: 2 }),
  'NaN in farPCA': () => farPCA(N, { tol: 0.5 }),
  'NaN in pca': () => pca(N),
  'Infinity in b': () => lstsq(A, only(b.with(b.length - 1, Infinity), b)),
  'a short b': () => lstsq(A, only(b.subarray(1), b)),
  'a b of another kind': () =>
    lstsq(
      A,
      only(
        Array.from(b, () => [1, 2]),
        b,
      ),
    ),
  'a misspelt option': () => rbki(A, only({ rnak: 2 }, { rank: 2 })),
  'a signal that is none': () => qr(A, { signal: only(1) }),
  'a signal that is aborted already': () => qr(A, { signal: only(AbortSignal.abort()) }),
  'an abort midway': () => rbkiAsync(A, abortMidway()),
  'a callback that throws midway': () => qr(A, { method: 'gramSchmidt', onProgress: failAt('panels') }),
  'a callback that throws after the last reduction': () => lstsq(A, b, { onProgress: failAt('solve') }),
  'another seed': () => rbki(A, { rank: 2, seed: only(1) }),
  'another rank': () => rbki(A, { rank: only(3, 2) }),
  'another function': () => only(pca, qr)(A),
  'another matrix of the same shape': () => qr(only(twin, A)),
  'another thread count': () => withThreads(only(2, 1), () => qr(A)),
  'a missing file': () => ShardedMatrix.open(only(`${good}.absent`, good)),
  'a file that is no .npy': () => ShardedMatrix.openAsync(only(text, good)),
  'another file': () => ShardedMatrix.open(only(other, good)),
  'too few rows taken': () => ShardedMatrix.open(good, { localRows: only(0) }),
  'rows of another width': () => ShardedMatrix.from(only([[1, 2, 3]], [[1, 2]])),
  'rows that are no matrix': () => ShardedMatrix.fromAsync(only('rows', [[1, 2]])),
  'a wide qr': () => qr(W),
  'a wide lstsq': () => lstsq(W, new Float64Array(W.local.rows)),
  'a method that would gather A': () => svd(A, { method: 'lapack' }),
  'a direct method on a wide A': () => pca(W, { method: 'qr' }),
  'a method without reductions': () => qr(A, { method: 'tiled' }),
  'an implicit Q': () => qr(A, { factors: 'implicit' }),
  'weights on one rank alone': () => lstsq(A, b, { weights: only(b) }),
  refinement: () => lstsq(A, b, { refine: true }),
  'hqrrp, which has no reductions': () => hqrrp(A),
  'rsvd, which has none either': () => rsvd(A, { rank: 1 }),
  'a call during an async one': async () => {
    const first = qrAsync(A);
    try {
      qr(A);
    } finally {
      await first;
    }
  },
  'a call during an async one that has ended on the other ranks': async () => {
    const first = qrAsync(A);
    if (!isCulprit) await first;
    try {
      qr(A);
    } finally {
      await first;
    }
  },
  'a call from a callback': () => qr(A, { onProgress: () => isCulprit && qr(A) }),
  'a call from the callback of an async one': () => qrAsync(A, { onProgress: () => isCulprit && qr(A) }),
  'no mistake: the default seed, and no seed': () => rbki(A, { rank: 2, seed: only(0) }),
  'no mistake: an empty array for no rows': () => qr(ShardedMatrix.from(only([Float32Array.of(3)], []))),
  'no mistake: async calls at once': () =>
    Promise.all([qrAsync(A), rbkiAsync(twin, { rank: 2 }), qrAsync(A)]),
};

setThreads(1);
const outcomes = {};
for (const [name, mistake] of Object.entries(mistakes)) {
  let error;
  try {
    await mistake();
  } catch (thrown) {
    error = { ...thrown, name: thrown.name, message: thrown.message };
  }
  outcomes[name] = { error, next: qr(A).R.get(0, 0) };
}
report(world.rank, outcomes);
