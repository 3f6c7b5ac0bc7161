// Ways to deal out the rows of a matrix, and the calls on it that jobs/calls.js makes.
import * as exported from 'rankwise';
import { beforeAll, describe, expect, test } from 'vitest';
import { revive, stack } from './support.js';

const rankwise = { ...exported };

/** Three ranks make a tree that is not full, and eight are the fewest that make a cube. */
export const rankCounts = [1, 2, 3, 4, 8];

/** The count for each of p ranks, in proportion to the weights. The last rank gets what is left. */
export function deal(m, p, weights) {
  const own = Array.from({ length: p }, (_, rank) => weights[rank % weights.length]);
  const total = own.reduce((a, b) => a + b, 0);
  const counts = own.map((weight) => total && Math.floor((m * weight) / total));
  counts[p - 1] += m - counts.reduce((a, b) => a + b, 0);
  return counts;
}

export const splits = {
  even: () => undefined,
  // From 4 ranks on: none, fewer rows than columns, most, and the rest.
  uneven: (m, p) => deal(m, p, p >= 4 ? [0, 1, 70, 29] : [1, 60, 0]),
  'all on the last rank': (m, p) => deal(m, p, [0]),
};

const routeOn = (rows, block) => (p) => ({ grid: { rows: rows(p), cols: p / rows(p), block } });
/** Routes on grids of each shape. */
export const grids = (block) => ({
  'the squarest grid': routeOn((p) => ({ 4: 2, 8: 4 })[p] ?? p, block),
  'one column of ranks': routeOn((p) => p, block),
  'a wide grid': routeOn((p) => (p === 8 ? 2 : 1), block),
});
export const gridOf = (block) => grids(block)['the squarest grid'];

/** The fields of a result of which each rank has its own rows. */
const dealtIn = ({ options }) => [
  ...['Q', 'U'],
  ...(options?.gather === false ? ['R'] : []),
  ...(options?.side === 'rows' ? ['coefficients'] : []),
];

function assemble(one, results) {
  const isMatrix = (value) => value?.stride !== undefined;
  if (isMatrix(results[0])) return revive(results[0]);
  if (typeof results[0] !== 'object' || ArrayBuffer.isView(results[0])) return results[0];
  const found = { ...results[0] };
  for (const name of ['Q', 'U', 'R', 'V', 'coefficients'])
    if (isMatrix(found[name]))
      found[name] = dealtIn(one).includes(name)
        ? stack(results.map((result) => result[name]))
        : revive(found[name]);
  return found;
}

function replicated(one, result) {
  const copy = typeof result === 'object' ? { ...result } : { result };
  for (const name of dealtIn(one)) delete copy[name];
  return copy;
}

/** A list of calls, each with a check of its result beside that of one process. */
export class Cases {
  all = [];
  #paths = new Map();

  /**
   * `check` gets the result with its rows put together, a function for the result of one process, the count of
   * ranks, and what each rank reported.
   * `more` may have b and vector, weights, split, and the form, route and failAt of jobs/calls.js. `alone` is the options for one
   * process, `error` matches what all ranks throw, and `from` and `to` bound the count of ranks.
   */
  add = (name, caller, A, options, check, more) =>
    this.all.push({ name, caller, A, options, check, split: splits.uneven, ...more });

  callOf(save, { A, b, vector, weights, caller, options, split, form, route, failAt, twin }, ranks) {
    const pathOf = (M) => M && (this.#paths.get(M) ?? this.#paths.set(M, save(M)).get(M));
    const counts = split(form === 'columns' ? A.cols : A.rows, ranks);
    return {
      caller,
      options,
      vector,
      weights,
      form,
      failAt,
      twin,
      route: route?.(ranks),
      path: pathOf(A),
      sides: pathOf(b),
      counts,
    };
  }

  #alone(one) {
    const { A, b, vector, weights, caller, alone = one.options } = one;
    const sides = b ? [vector ? b.data : b] : [];
    one.single ??= rankwise[caller](rankwise.Matrix.from(A, { copy: true }), ...sides, {
      ...alone,
      ...(weights && { weights }),
    });
    return one.single;
  }

  describe({ save, run }, counts = rankCounts) {
    describe.each(counts)('on %i ranks', (ranks) => {
      const cases = this.all.filter(({ from = 1, to = ranks }) => ranks >= from && ranks <= to);
      let reports;
      beforeAll(() => {
        reports = run(
          'calls',
          ranks,
          cases.map((one) => this.callOf(save, one, ranks)),
        );
      });

      test.each(cases.map((one, i) => [one.name, one, i]))('%s', (_name, one, i) => {
        const { A, form } = one;
        const outcomes = reports.map((results) => results[i]);
        const length = form === 'columns' ? A.cols : A.rows;
        const counts = one.split(length, ranks);
        let first = 0;
        for (const [rank, { error, place, hasClasses, result }] of outcomes.entries()) {
          const held = counts?.[rank] ?? Math.ceil((length - rank) / ranks) + 0;
          expect(error).toEqual(one.error && expect.stringMatching(one.error));
          expect(place).toEqual([A.rows, A.cols, A.dtype, first, held]);
          expect(hasClasses).toBe(true);
          expect(replicated(one, result), 'the same bits on every rank').toEqual(
            replicated(one, outcomes[0].result),
          );
          first += held;
        }
        const results = outcomes.map(({ result }) => result);
        if (!one.error) one.check(assemble(one, results), () => this.#alone(one), ranks, outcomes);
      });
    });
  }
}
