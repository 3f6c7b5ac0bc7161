// The pipelined QR of a sharded matrix, from its shards to R and Q.
import { indexRange, inversePermutation } from '../core/arrays.js';
import { shortSide } from '../core/description.js';
import { block, type Matrix, rowsOf, setDiagonal } from '../core/matrix.js';
import { largestOf } from '../core/vectors.js';
import { type RrqrOptions, type Search, searchIn } from '../factor/rrqr/rrqr.js';
import type { Factors } from '../factor/workspace.js';
import { columnNormsOf, zeros } from '../kernels/dense.js';
import { copy, fill, multiply, permuteColumns, trsm } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { padded } from '../lowrank/select/columns.js';
import { place } from './addon.js';
import { Cyclic, indicesOf, Runs } from './dealing.js';
import { pipelinedQr, type Reflection } from './grid/pipeline.js';
import { gatherWhole, redeal } from './redeal.js';
import { AcrossRanks } from './reductions.js';
import type { Shards } from './shards.js';

/** A[:, perm] = QR, before any exchange of columns. */
export interface Reduced {
  /** Row-major. */
  R: Matrix;
  perm: Int32Array;
  search: Search;
  /** At the numerical rank. */
  guess: number;
  /** The norm of the rows that R lacks, if it stopped early. */
  beyond?: number | undefined;
  /** This rank's rows of Q. */
  formQ(): Task<Matrix>;
}

/**
 * Each rank keeps its own rows of the reflectors as they pass, and the top square, so Q needs no second trip round the
 * ring: it is the leading columns of I − VTVᵀ, where T⁻¹ is the upper triangle of VᵀV with 1/τ on its diagonal.
 */
class KeptReflectors {
  private readonly own: Matrix;
  private readonly top: Matrix;
  private readonly diagonal: Float64Array;

  constructor(
    private readonly ranks: AcrossRanks,
    A: Shards,
  ) {
    const steps = shortSide(A);
    [this.own, this.top] = [zeros(A, ranks.held(), steps), zeros(A, steps, steps)];
    this.diagonal = new Float64Array(steps).fill(1);
  }

  *keep({ V, T }: Reflection, step: number): Task {
    // A τ of 0 is the identity.
    if (T.data[0] === 0) return;
    this.diagonal[step] = 1 / T.data[0];
    for (const [M, first] of [
      [this.own, this.ranks.first],
      [this.top, 0],
    ] as const) {
      const from = Math.min(M.rows, Math.max(0, step - first));
      const part = block(M, from, step, M.rows - from, 1);
      yield copy(rowsOf(V, first + from - step, first + M.rows - step), part);
      if (step >= first) yield fill(rowsOf(part, 0, Math.min(1, part.rows)), 1, 1);
    }
  }

  *form(): Task<Matrix> {
    const { own, top, ranks } = this;
    const inverse = yield* ranks.gram(own);
    setDiagonal(inverse, this.diagonal);
    yield trsm(own, inverse, true);
    const Q = zeros(own, own.rows, own.cols);
    if (ranks.first < Q.cols) yield fill(block(Q, 0, ranks.first), 0, 1);
    yield multiply(-1, own, top.T, 1, Q);
    return Q;
  }
}

/** Columns stay on their ranks. Shards of rows are dealt out again, a column to each rank in turn. */
export function* byPipeline(A: Shards, options: RrqrOptions<Factors>, norm: number): Task<Reduced> {
  const { call } = A;
  const steps = shortSide(A);
  const cols = A.axis === 1 ? A.ranks.runs : new Cyclic(A.cols, place.size);
  const C = yield* redeal(call, A.part, A.dealing, { rows: new Runs([A.rows]), cols });
  const longest = yield* A.ranks.combine('the longest column', largestOf(yield* columnNormsOf(C)), Math.max);
  const search = searchIn(A, [longest, norm], options);

  const overRows = A.axis === 0 ? A.ranks : new AcrossRanks(call, Runs.even(A.rows));
  const reflectors = options.factors === 'none' ? undefined : new KeptReflectors(overRows, A);
  const pivots = indexRange(steps);
  let guess = 0;
  function* see(reflection: Reflection, step: number): Task {
    pivots[step] = reflection.column;
    guess += Number(reflection.guarded);
    if (reflectors) yield* reflectors.keep(reflection, step);
  }
  // The paper's threshold is relative to the longest column.
  const places = yield* pipelinedQr(
    call,
    C,
    indicesOf(cols, place.rank),
    { steps, floor: search.rcond * longest },
    see,
  );

  const top = rowsOf(C, 0, steps);
  yield permuteColumns(top, inversePermutation(places));
  const [R, perm] = [
    yield* gatherWhole(call, top, { rows: new Runs([steps]), cols }),
    padded(pivots, A.cols),
  ];
  yield permuteColumns(R, perm);
  return { R, perm, search, guess, formQ: () => (reflectors as KeptReflectors).form() };
}
