// Each method against the bounds and findings of its paper.
import { cur, interpolative, lu, solve } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { runSync } from '#lib/kernels/runners.js';
import { GrowingLu } from '#lib/lowrank/select/lupp.js';
import { drawColumns } from '#lib/lowrank/select/random-pivoting.js';
import { drawSampler } from '#lib/lowrank/select/samples.js';

import { rng } from '#lib/sketch/random.js';
import { gaussian, kahan, values } from '../../bench/gallery.js';
import {
  columnNorms,
  fromEntries,
  lapackQr,
  minus,
  norm,
  optimalRank,
  spectrum,
  tails,
  times,
} from '../../bench/reference.js';
import { kernelsRunBy } from '../support/trace.js';
import {
  columnsAt,
  curError,
  gallery,
  idError,
  methods,
  projectionError,
  randomized,
  rowsAt,
} from './support.js';

/** The parameter f of the strong RRQR, as documented. */
const strength = 2;

const n = 96;
const cases = Object.entries(gallery).map(([name, make]) => {
  const A = make(n);
  const s = spectrum(A);
  const best = tails(s).map((tail) => tail / norm(A));
  // Ratios mean nothing near rounding, and an explicit core has half the digits.
  return { name, A, s, best, ranks: [1, 4, 10, 25, 40].filter((k) => best[k] > 1e-7) };
});
const pivotedQrError = (A, k) => projectionError(A, lapackQr(A, { pivot: true }).perm.subarray(0, k));

describe.each(cases)('$name', ({ name, A, s, best, ranks }) => {
  test("Osinsky's columns are within √(k + 1) of the SVD, and his CUR within √(2k + 2)", () => {
    for (const rank of ranks) {
      const options = { rank, method: 'osinsky' };
      expect(idError(A, interpolative(A, options))).toBeLessThan(Math.sqrt(rank + 1) * best[rank]);
      expect(curError(A, cur(A, options))).toBeLessThan(Math.sqrt(2 * rank + 2) * best[rank]);
    }
  });

  test.each(randomized)("%s's columns are about as good as dgeqp3's", (method) => {
    for (const rank of ranks) {
      const errors = values(5, (seed) => idError(A, interpolative(A, { rank, method, seed })));
      expect(errors.sort((a, b) => a - b)[2], `rank ${rank}`).toBeLessThan(2 * pivotedQrError(A, rank));
    }
  });

  test.each(methods)('%s meets tol, with a rank near the least', (method) => {
    for (const tol of [0.2, 1e-4, 1e-8, 1e-12]) {
      const result = interpolative(A, { tol, method });
      expect(idError(A, result), `tol ${tol}`).toBeLessThanOrEqual(tol);
      expect(result.converged).toBe(true);
      expect(result.rank, `tol ${tol}`).toBeLessThanOrEqual(
        optimalRank(s, tol / Math.sqrt(result.rank + 1)) + 1,
      );
    }
  });

  test('the pivots of the tournament satisfy the theorem on LU_CRTP', () => {
    for (const k of ranks) {
      const { C, R, rowIndices, ...found } = cur(A, { rank: k, method: 'tournament' });
      const F = (Math.SQRT2 * strength * k) ** Math.ceil(Math.log2(n / k)) / Math.sqrt(2 * k);
      const A11 = rowsAt(C, rowIndices);
      const Lt = solve(A11.T, C.T);
      expect(Math.max(...columnNorms(Lt))).toBeLessThanOrEqual(F);

      const schur = minus(A, times(Lt.T, R));
      const ratios = [
        ...spectrum(A11).map((value, i) => s[i] / value),
        ...spectrum(schur)
          .map((value, j) => value / s[k + j])
          .filter((_, j) => s[k + j] > 1e-8 * s[0]),
      ];
      expect(Math.min(...ratios)).toBeGreaterThan(1 - 1e-5);
      expect(Math.max(...ratios)).toBeLessThan(1 + F ** 2 * (n - k));
      // Far inside the bound, as the paper finds.
      expect(spectrum(schur)[0] / s[k], `rank ${k}`).toBeLessThan(name === 'stairs' ? 27 : 13);
      expect(curError(A, { C, R, ...found })).toBeLessThanOrEqual(norm(schur) / norm(A) + 1e-8);
    }
  });
});

describe("Kahan's matrix, less one column", () => {
  const [A, k] = [kahan(60, 0.285), 59];
  const best = spectrum(A)[k] / norm(A);

  test('defeats dgeqp3', () => {
    expect(pivotedQrError(A, k)).toBeGreaterThan(1e5 * best);
  });

  test('does not defeat the pivoted QR of a sketch', () => {
    expect(idError(A, interpolative(A, { rank: k }))).toBeLessThan(1e-3 * pivotedQrError(A, k));
  });

  test.each([
    ['osinsky', Math.sqrt(k + 1)],
    ['tournament', Math.sqrt(1 + strength ** 2 * k)],
  ])('does not defeat %s', (method, bound) => {
    const result = interpolative(A, { rank: k, method });
    expect(idError(A, result)).toBeLessThan(bound * best);
    expect(Math.max(...result.coefficients.data.map(Math.abs))).toBeLessThanOrEqual(strength);
  });
});

test("Osinsky's bound is all but reached by ones above a small identity", () => {
  const [A, k] = [fromEntries(201, 200, (i, j) => (i === 0 ? 1 : 1e-3 * (i === j + 1))), 1];
  const ratio =
    (idError(A, interpolative(A, { rank: k, method: 'osinsky' })) * norm(A)) / tails(spectrum(A))[k];
  expect(ratio).toBeGreaterThan(0.99 * Math.sqrt(k + 1));
  expect(ratio).toBeLessThanOrEqual(Math.sqrt(k + 1));
});

describe('adaptive LUPP', () => {
  const [A, b, blocks] = [cases[0].A, 8, 3];
  const growing = new GrowingLu(A, rng(0, 'test'));
  for (let t = 0; t < blocks; t++) runSync(growing.extend(runSync(growing.schurComplement(b))));
  const chosen = growing.order.slice(0, b * blocks);
  const again = rng(0, 'test');
  const samples = values(blocks, () => runSync(runSync(drawSampler(A, b, again))(A)));
  const Y = fromEntries(n, b * blocks, (i, j) => samples[Math.floor(j / b)].get(i, j % b));

  test('finds the pivots of one LU of all its samples', () => {
    expect(chosen).toEqual(lu(Y).perm.slice(0, b * blocks));
  });

  test('has an unbiased estimate in its Schur complement', () => {
    const X = solve(rowsAt(Y, chosen).T, Y.T);
    const squares = values(200, () => norm(runSync(growing.schurComplement(b))) ** 2);
    const ratio = squares.reduce((a, c) => a + c) / 200 / norm(minus(A, times(columnsAt(A, chosen), X))) ** 2;
    expect(Math.abs(ratio - 1)).toBeLessThan(0.1);
  });

  test('factors each block once, by LU alone', () => {
    let rank;
    const counts = kernelsRunBy(
      () => ({ rank } = interpolative(A, { tol: 1e-4, method: 'lupp', blockSize: b })),
    );
    expect(counts.getrf).toBeLessThanOrEqual(rank / b + 2);
    expect([counts.geqp3, counts.qrPivots]).toEqual([undefined, undefined]);
  });
});

describe('blockwise random pivoting', () => {
  test('draws by weight, and never a spent column', () => {
    const [weights, spent] = [Float64Array.of(1, 0, 3, 50, 6), Uint8Array.of(0, 0, 0, 1, 0)];
    const [random, counts] = [rng(0, 'test'), [0, 0, 0, 0, 0]];
    for (let i = 0; i < 2000; i++) counts[runSync(drawColumns(weights, spent, 1, random))[0]]++;
    expect(counts.map((count) => Math.round(count / 200))).toEqual([1, 0, 3, 0, 6]);
    expect(counts[1] + counts[3]).toBe(0);
  });

  test('takes one column from each cluster, however many of one a block draws', () => {
    const [centres, noise] = [gaussian(60, 10), gaussian(60, 200)];
    const A = fromEntries(
      60,
      200,
      (i, j) => 0.5 ** (j % 10) * centres.get(i, j % 10) + 1e-7 * noise.get(i, j),
    );
    for (let seed = 0; seed < 10; seed++) {
      const { indices } = interpolative(A, { rank: 10, method: 'rbrp', seed });
      expect(new Set(indices.map((j) => j % 10)).size).toBe(10);
    }
  });
});
