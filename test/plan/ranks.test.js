// The planner of rankwise/mpi, which needs no MPI.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bestGrid, bestRoute, costOf, selectsFromTriangle } from '#lib/mpi/model.js';

const qr = (rows, cols, ranks) =>
  bestRoute(['choleskyQR2', 'choleskyQR2-3d', 'caqr'], { rows, cols, ranks, withQ: true });

test.each([
  [1e6, 200, 8, 'choleskyQR2'],
  [100, 100, 8, 'choleskyQR2'],
  [4000, 4000, 8, 'caqr'],
  [1e5, 1e5, 1024, 'caqr'],
])('qr of %i × %i on %i ranks takes %s', (rows, cols, ranks, method) => {
  expect(qr(rows, cols, ranks).method).toBe(method);
});

test.each([
  [1, 7, 1, 7],
  [1, 8, 2, 2],
  [4, 8, 1, 8],
  [2, 16, 2, 4],
  [1, 30, 3, 3],
  [128, 1024, 2, 256],
  [2, 1024, 8, 16],
  [1e4, 1024, 1, 1024],
])('with m/n = %i, %i ranks make cubes with c = %i and d = %i', (aspect, ranks, c, d) => {
  expect(bestRoute(['choleskyQR2-3d'], { rows: 500 * aspect, cols: 500, ranks })).toMatchObject({ c, d });
});

test('a tournament is held on the triangle only where that is small beside what it picks from', () => {
  expect(selectsFromTriangle({ rows: 1e6, cols: 100, ranks: 8, steps: 50 })).toBe(true);
  expect(selectsFromTriangle({ rows: 1e6, cols: 20_000, ranks: 8, steps: 50 })).toBe(false);
});

const sizes = { cols: fc.integer({ min: 0, max: 1e5 }), ranks: fc.integer({ min: 1, max: 1024 }) };

test('every grid uses all the ranks, and has a finite cost', () => {
  const jobs = fc.record({ ...sizes, rows: fc.integer({ min: 0, max: 1e7 }) });
  const holds = (job, method) => {
    const grid = bestGrid(method, job);
    expect(grid.rows * grid.cols).toBe(job.ranks);
    for (const count of Object.values(costOf({ method, grid }, job)))
      expect(count).toSatisfy((x) => x >= 0 && Number.isFinite(x));
  };
  fc.assert(fc.property(jobs, fc.constantFrom('caqr', 'calu', 'carrqr'), holds), { seed: 1, numRuns: 200 });
});

test('a large and nearly square matrix takes a few shares of memory on each rank', () => {
  const jobs = fc.record({
    ...sizes,
    cols: fc.integer({ min: 1000, max: 1e5 }),
    ranks: fc.integer({ min: 2, max: 1024 }),
  });
  const holds = (job, aspect) => {
    const rows = Math.round(aspect * job.cols);
    const { memory } = costOf(qr(rows, job.cols, job.ranks), { ...job, rows, withQ: true });
    expect(memory).toBeLessThanOrEqual(Math.max(2 ** 21, (4 * rows * job.cols) / job.ranks));
    expect(bestRoute(['tsqr', 'caqr'], { ...job, rows }).method).toBe('caqr');
  };
  fc.assert(fc.property(jobs, fc.double({ min: 1, max: 1.5, noNaN: true }), holds), {
    seed: 1,
    numRuns: 200,
  });
});
