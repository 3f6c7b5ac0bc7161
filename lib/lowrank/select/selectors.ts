// The methods behind one interface: columns for a given rank, and rows to go with them.
import { columnsOf, type Matrix } from '../../core/matrix.js';
import { leadingPivots, luRows } from '../../factor/qr/pivots.js';
import type { Svd } from '../../kernels/dense.js';
import type { Stored } from '../../kernels/inputs.js';
import { done, type Task } from '../../kernels/task.js';
import { rng } from '../../sketch/random.js';
import { sourceOf } from '../../sources/stored.js';
import { bestSvd } from '../attempts.js';
import { adaptiveLupp } from './lupp.js';
import { osinskyColumns } from './osinsky.js';
import { randomPivoting } from './random-pivoting.js';
import { Skeleton } from './skeleton.js';
import { sketchedQr } from './sketched-qr.js';
import { tournamentColumns } from './tournament.js';

export interface Selector {
  /** A rank, up to `limit`, below which this method's columns leave more than `error`. */
  leastRank(error: number, limit: number): Task<number>;
  /** A skeleton that starts with this method's k columns. It has fewer if the rest of A is rounding error. */
  columns(k: number): Task<Skeleton>;
  /** One row for each column of Q, the basis of a skeleton. */
  rows(Q: Matrix): Task<Int32Array>;
}

interface Tuning {
  seed?: number;
  blockSize?: number;
}

const qrRows = (Q: Matrix) => leadingPivots(Q.T, Q.cols);

/** A method whose columns for one rank start with those for each lower one. */
function nested(name: string, start: typeof sketchedQr, rows: Selector['rows']) {
  return function* (A: Stored, { seed, blockSize }: Tuning): Task<Selector> {
    const skeleton = yield* Skeleton.of(A);
    const round = start(skeleton, rng(seed, `select ${name}`), blockSize);
    return {
      *leastRank(error, rank) {
        yield* skeleton.grow(round, { rank, error });
        return skeleton.fewestFor(error);
      },
      *columns(rank) {
        yield* skeleton.grow(round, { rank });
        return skeleton;
      },
      rows,
    };
  };
}

/** A method that starts again for each rank. */
function afresh(A: Stored, choose: (k: number) => Task<Int32Array>, rows: Selector['rows']): Selector {
  return {
    leastRank: () => done(0),
    *columns(k) {
      const skeleton = yield* Skeleton.of(A);
      if (k > 0) yield* skeleton.add(yield* choose(k));
      return skeleton;
    },
    rows,
  };
}

function osinsky(A: Stored, { seed }: Tuning): Selector {
  let svd: Svd | undefined;
  function* vectors(side: 'U' | 'V', rank: number): Task<Matrix> {
    const source = sourceOf(A);
    if (!svd || svd.s.length < rank)
      svd = yield* bestSvd(source, yield* source.normalise(), { rank, seed, order: 'col' });
    return columnsOf(svd[side], 0, rank);
  }
  const along = (M: Stored, side: 'U' | 'V') =>
    function* (k: number) {
      return yield* osinskyColumns(M, yield* vectors(side, k));
    };
  return afresh(A, along(A, 'V'), (Q) => along(A.T, 'U')(Q.cols));
}

const blockwise = {
  qr: nested('qr', sketchedQr, qrRows),
  lupp: nested('lupp', adaptiveLupp, luRows),
  rbrp: nested('rbrp', randomPivoting, qrRows),
};

export const selectionMethods = ['qr', 'lupp', 'rbrp', 'osinsky', 'tournament'] as const;
/** How `interpolative` and `cur` choose their columns. */
export type SelectionMethod = (typeof selectionMethods)[number];

export const takesBlocks = (method: SelectionMethod): method is keyof typeof blockwise => method in blockwise;

export function* selectorFor(method: SelectionMethod, A: Stored, tuning: Tuning): Task<Selector> {
  if (takesBlocks(method)) return yield* blockwise[method](A, tuning);
  if (method === 'osinsky') return osinsky(A, tuning);
  return afresh(
    A,
    (k) => tournamentColumns(A, k),
    (Q) => tournamentColumns(Q.T, Q.cols),
  );
}
