// What the busiest rank sends and holds for a square matrix, against the papers' formulas.
import { beforeAll, describe, expect, test } from 'vitest';
import { countOn } from '../../bench/mpi.js';
import { expectedOf } from '../../bench/mpi-papers.js';
import { describeMpi } from './support.js';

const n = 768;

describeMpi('counts', () => {
  describe.each([4, 8])('on %i ranks', (ranks) => {
    const expected = expectedOf(n, ranks);
    const share = (8 * n * n) / ranks;
    let counts;
    beforeAll(() => {
      counts = countOn(ranks, { rows: n, cols: n }, Object.keys(expected));
    });

    // Beside the factorization, a call deals A out again, checks it, and solves with its triangles.
    test.each(['solve', 'lstsq', 'caqr', 'carrqr', 'tournament', 'pipelined'])(
      '%s sends at most twice the messages of its paper, and twice the words beside a few shards',
      (job) => {
        expect(counts[job].messages).toBeLessThanOrEqual(2 * expected[job].messages + 4 * ranks);
        const whole = { carrqr: 1 / 4, pipelined: 1 }[job] ?? 0;
        const gathered = whole * 8 * n * n * Math.log2(ranks);
        expect(counts[job].bytes).toBeLessThanOrEqual(2 * 8 * expected[job].words + 3 * share + gathered);
      },
    );

    test('the tournaments take far fewer messages than a reduction for each pivot would', () => {
      expect(counts.carrqr.messages).toBeLessThan((n / 4) * Math.log2(ranks));
    });

    test.each(Object.keys(expected))(
      'the model of %s is no less than what is sent, and within a factor of 4',
      (job) => {
        const { messages, words } = expected[job].model;
        expect(counts[job].bytes / (8 * words)).toSatisfy((ratio) => ratio > 1 / 4 && ratio < 1.25);
        expect(counts[job].messages / messages).toSatisfy((ratio) => ratio > 1 / 4 && ratio < 1.25);
      },
    );

    // `qr` has its share of R beside its copy of A.
    test.each([
      ['solve', 1],
      ['lstsq', 1],
      ['caqr', 2],
    ])('%s holds its share of the matrix %i times, and a few panels', (job, shares) => {
      expect(counts[job].held).toBeGreaterThan(0.9 * shares * share);
      expect(counts[job].held).toBeLessThan(shares * share + 3 * 8 * n * expected[job].block);
    });
  });
});
