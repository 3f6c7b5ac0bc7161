// Exchanges that make a triangle reveal the gap after its first k columns, for 0 < k < n. Bischof and
// Quintana-Ortí, "Computing Rank-Revealing QR Factorizations of Dense Matrices", section 3.
import type { FloatArray } from '../../core/arrays.js';
import { asColumn } from '../../core/matrix.js';
import { largestAt } from '../../core/vectors.js';
import { columnNormsOf, product } from '../../kernels/dense.js';
import { exchangeGain } from '../../kernels/native.js';
import type { Task } from '../../kernels/task.js';
import { cornerNorm } from './ice.js';
import type { Triangle } from './triangle.js';

export type Exchanges = (T: Triangle, k: number) => Task;

/**
 * Chan's step: the leading column with the most weight in v, a weak direction, goes behind the others.
 * Since v is an estimate, the move is made only if it shrinks the last pivot by the factor f.
 */
function* evict(T: Triangle, v: FloatArray, f: number): Task<boolean> {
  const [j, last] = [largestAt(v), v.length - 1];
  if (j === last || !(f * (yield exchangeGain(T.leading(v.length), j)) > 1)) return false;
  yield* T.move(j, last);
  return true;
}

/** Chandrasekaran and Ipsen's Hybrid-III, with the tolerance f and the order of figure 3. */
export function chandrasekaranIpsen(T: Triangle, k: number): Task {
  const f = 0.5;
  function* chan(size: number): Task<boolean> {
    return yield* evict(T, (yield* T.weakest(size)).v, f);
  }
  const steps = [() => T.pivot(k - 1, f), () => T.pivot(k, f), () => chan(k + 1), () => chan(k)];
  // The steps take turns, until all four in a row have left the columns alone.
  let quiet = 0;
  return T.settle(k, function* () {
    for (const step of steps) {
      quiet = (yield* step()) ? 1 : quiet + 1;
      if (quiet === steps.length) return false;
    }
    return true;
  });
}

/** Pan and Tang's cyclic pivoting, as in figure 2. */
export function panTang(T: Triangle, k: number): Task {
  const f = 0.9 / Math.sqrt(k + 1);
  const others = T.R.cols - k;
  let cursor = 0;

  /**
   * The next column that, put after R₁₁, would leave a least singular value of at most f times its pivot.
   * One step of incremental estimation tells that without moving it.
   */
  function* nextOffender(): Task<number | undefined> {
    const { sigma, u } = yield* T.weakest(k);
    const alphas = (yield* product(T.beside(k).T, asColumn(u))).data;
    const gammas = yield* columnNormsOf(T.trailing(k));
    for (let accepted = 0; accepted < others; accepted++) {
      const j = cursor++ % others;
      if (f * cornerNorm(sigma, alphas[j], gammas[j]) > sigma) return k + j;
    }
    return undefined;
  }

  return T.settle(k, function* () {
    const offender = yield* nextOffender();
    if (offender !== undefined) yield* T.move(offender, k);
    else if (k < T.R.rows) yield* T.pivot(k);
    else return false;
    // The bound on R₂₂ rests on its longest column, so that one is put to a sharper test.
    const { sigma, v } = yield* T.weakest(k + 1);
    if (offender === undefined && sigma >= f * Math.abs(T.R.get(k, k))) return false;
    return (yield* evict(T, v, 0.95)) || offender !== undefined;
  });
}
