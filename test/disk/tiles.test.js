import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { DiskMatrix, lstsq, lstsqAsync, qr, qrAsync } from 'rankwise';
import { describe, expect, test, vi } from 'vitest';
import { block } from '#lib/core/matrix.js';
import { Grid, tileTask } from '#lib/disk/grid.js';
import { TileCache } from '#lib/disk/tile-cache.js';
import { factorization } from '#lib/disk/tile-qr.js';
import { runAsync, runSync } from '#lib/kernels/runners.js';
import { external } from '#lib/kernels/task.js';
import { columnScaled, convert, gaussian, geometric, withSpectrum } from '../../bench/gallery.js';
import { columnNorms, fromEntries, lapackLstsq, minus, norm, scaled, times } from '../../bench/reference.js';
import {
  expectClose,
  expectError,
  expectOrthonormal,
  expectResult,
  expectUpper,
  layouts,
  orders,
  toSparse,
} from '../support/checks.js';
import { isLinux, isUnix } from '../support/platform.js';
import { onDisk, openFiles, saved, scratch } from './support.js';

const size = fc.integer({ min: 0, max: 70 });
const allClosed = () => vi.waitFor(() => expect([openFiles(), readdirSync(scratch)]).toEqual([[], []]));

describe('qr', () => {
  test.each(layouts)(
    'factors a %s, %s-major file of any shape, and gives any block',
    async (dtype, order) => {
      const property = fc.property(
        size,
        size,
        fc.array(fc.double({ min: 0, max: 1, noNaN: true }), { minLength: 4, maxLength: 4 }),
        (rows, cols, at) => {
          const A = convert(gaussian(rows, cols), dtype, order);
          const factors = qr(onDisk(A));
          const [Q, R] = [factors.Q.block(), factors.R.block()];
          expectResult(R, Math.min(rows, cols), cols, dtype);
          expectUpper(R);
          expectOrthonormal(Q);
          expect(R.toArray().every((row, i) => row[i] >= 0)).toBe(true);
          expectClose(times(Q, R), A, dtype);
          expectClose(factors.Q.apply(R), A, dtype);
          expectClose(factors.Q.applyTranspose(A), R, dtype);
          expectClose(factors.R.applyTranspose(Q.T), A.T, dtype);
          expectClose(factors.R.apply(R.T), times(R, R.T), dtype);
          for (const [factor, whole] of [
            [factors.Q, Q],
            [factors.R, R],
          ]) {
            const [i, j] = [Math.floor(at[0] * whole.rows), Math.floor(at[1] * whole.cols)];
            const part = [i, j, Math.floor(at[2] * (whole.rows - i)), Math.floor(at[3] * (whole.cols - j))];
            expect(norm(minus(factor.block(...part), block(whole, ...part)))).toBeLessThan(
              dtype === 'float32' ? 1e-5 : 1e-13,
            );
          }
          factors.close();
        },
      );
      fc.assert(property, { seed: 1, numRuns: 25 });
      await allClosed();
    },
  );

  test.each([
    [9000, 10, 4e5],
    [400, 300, 2e5],
  ])('at %i × %i agrees with the QR in memory, and with its twin to the bit', async (rows, cols, memory) => {
    const A = gaussian(rows, cols);
    const D = onDisk(A, memory);
    const [now, later, bare] = [qr(D), await qrAsync(D), qr(D, { factors: 'none' })];
    expectClose(now.R.block(), qr(A).R);
    expect(now.R.frobeniusNorm).toBeCloseTo(norm(A), 10);
    const [X, R] = [gaussian(cols, 2), now.R.block()];
    expect(
      await Promise.all([later.R.blockAsync(), later.Q.applyAsync(X), later.Q.blockAsync(5, 1, 9, 3)]),
    ).toEqual([R, now.Q.apply(X), now.Q.block(5, 1, 9, 3)]);
    expect([bare.Q, bare.R.block()]).toEqual([undefined, R]);
    for (const result of [now, later, bare]) result.close();
    expectError(() => now.R.block(), Error, 'ERR_CLOSED', /has been closed/);
    expectError(() => qr(D, { factors: 'explicit' }), RangeError, 'ERR_OUT_OF_RANGE', /'implicit'/);
    await allClosed();
  });
});

describe('lstsq', () => {
  function expectLeastNorm(A, B, rank, options, bound = 1e-10) {
    const [result, reference] = [lstsq(onDisk(A), B, options), lapackLstsq(A, B, options?.rcond ?? 1e-12)];
    expect([result.rank, reference.rank]).toEqual([rank, rank]);
    expect(norm(minus(result.x, reference.x))).toBeLessThanOrEqual(bound * norm(reference.x));
    for (const [j, residual] of columnNorms(minus(B, times(A, result.x))).entries())
      expect(result.residualNorm[j]).toBeCloseTo(residual, 8);
    return result;
  }

  test.each(orders)(
    "gives dgelsd's rank and solution of least norm for a %s-major file of any shape and rank",
    async (order) => {
      const property = fc.property(size, size, size, fc.integer({ min: 1, max: 8 }), (m, n, most, sides) => {
        const [rows, cols, rank] = [m + 1, n + 1, Math.min(m + 1, n + 1, most)];
        const A = rank
          ? withSpectrum(rows, cols, geometric(rank + 1, 1e3).slice(0, rank))
          : fromEntries(rows, cols, () => 0);
        expectLeastNorm(convert(A, 'float64', order), gaussian(rows, sides, 1), rank);
      });
      fc.assert(property, { seed: 2, numRuns: 60 });
      await allClosed();
    },
  );

  test('takes randUTV only where the rank is in doubt, or on request', () => {
    const [A, B] = [withSpectrum(90, 50, geometric(50, 1e8)), gaussian(90, 1)];
    expect(expectLeastNorm(A, B, 50, {}, 1e-6).method).toBe('householder');
    expect(expectLeastNorm(A, B, 50, { method: 'randUTV' }, 1e-6).method).toBe('randUTV');
    const gapped = withSpectrum(90, 50, [
      ...geometric(24, 10),
      ...geometric(26, 10).map((value) => 1e-7 * value),
    ]);
    expect(expectLeastNorm(gapped, B, 24, { rcond: 1e-4 }, 1e-4).method).toBe('randUTV');
  });

  test('judges rank on columns of like length, and the norm in their own units', () => {
    const lengths = geometric(40, 1e4);
    expectLeastNorm(scaled(withSpectrum(80, 40, geometric(25, 10)), lengths), gaussian(80, 2), 25, {}, 1e-8);
    const [A, b] = [columnScaled(80, 40, 1e20), gaussian(80, 1).data];
    const [{ x, rank }, reference] = [lstsq(onDisk(A), b), lstsq(A, b).x];
    expect([rank, x.every((value, j) => Math.abs(value / reference[j] - 1) < 1e-8)]).toEqual([40, true]);
  });

  test('does not vouch for a cutoff that lies in no gap', () => {
    const [A, B] = [withSpectrum(90, 50, geometric(50, 1e8)), gaussian(90, 1)];
    expect(lstsq(onDisk(A), B, { rcond: 1e-4 }).converged).toBe(false);
    expect(lstsq(onDisk(withSpectrum(90, 50, geometric(24, 10))), B).converged).toBe(true);
  });

  test.each(orders)('solves a %s-major file of few rows through its transpose', (order) => {
    const [A, B] = [convert(gaussian(9, 700), 'float64', order), gaussian(9, 2, 1)];
    expect(expectLeastNorm(A, B, 9).method).toBe('householder');
    expectClose(lstsq(onDisk(A), B, { ridge: 300 }).x, lstsq(A, B, { ridge: 300 }).x);
    const uneven = scaled(withSpectrum(9, 700, geometric(6, 10)), geometric(700, 1e3));
    expect(expectLeastNorm(convert(uneven, 'float64', order), B, 6).method).toBe('hqrrp');
    const hidden = scaled(
      A,
      Array.from({ length: 700 }, (_, j) => (j < 3 ? 1 : 1e-18)),
    );
    expect(lstsq(onDisk(hidden), B).rank).toBe(9);
    const bad = convert(
      fromEntries(9, 700, (i, j) => (i === 7 && j === 650 ? Number.NaN : 1)),
      'float64',
      order,
    );
    expectError(() => lstsq(onDisk(bad), B), RangeError, 'ERR_NOT_FINITE', /row 7, column 650/);
  });

  test.each([1e-150, 1e150])('scales with a matrix times %d', (factor) => {
    const [A, B] = [withSpectrum(50, 40, geometric(30, 10)), gaussian(50, 1)];
    const { x, rank } = lstsq(onDisk(scaled(A, Array(40).fill(factor))), B);
    expect(rank).toBe(30);
    expectClose(scaled(x, [factor]), lapackLstsq(A, B).x);
  });

  test.each([{ standardErrors: true }, { ridge: 50 }])(
    'with a small R equals lstsq in memory, with %o',
    (options) => {
      const [A, b] = [gaussian(5000, 30), gaussian(5000, 1, 1).data];
      const [result, reference] = [lstsq(onDisk(A, 150_000), b, options), lstsq(A, b, options)];
      const listed = ({ x, residualNorm, standardErrors = [] }) => [...x, residualNorm, ...standardErrors];
      expect(listed(result)).toEqual(listed(reference).map((value) => expect.closeTo(value, 11)));
      expectError(
        () => lstsq(onDisk(A), b, options),
        TypeError,
        'ERR_INVALID_OPTION',
        /memory of 115200 or more/,
      );
    },
  );

  test('answers a float32 file in float32, takes a sparse b, and has a twin', async () => {
    const [A, B] = [withSpectrum(70, 40, geometric(33, 10)), gaussian(70, 2)];
    const D = onDisk(convert(A, 'float32', 'row'));
    const result = lstsq(D, toSparse(B), { order: 'col' });
    expectResult(result.x, 40, 2, 'float32', 'col');
    expect(result.rank).toBe(33);
    expectClose(result.x, lapackLstsq(A, B).x);
    expect(await lstsqAsync(D, B, { order: 'col' })).toEqual(result);
    expectError(() => lstsq(D, [1, 2]), RangeError, 'ERR_SHAPE', /b must have 70 entries/);
  });
});

describe('the cache', () => {
  const shape = { height: 2, width: 2, inner: 1 };
  const cacheOf = (slots) => new TileCache({ dtype: 'float64', shape, slots, folder: scratch });

  test('keeps most of a cycle that is a little too long, all of which least-recently-used would read again', () => {
    const [cache, grid] = [cacheOf(10), Grid.cached(24, 2, shape)];
    const count = (tile) =>
      external(
        () => tile.data[0]++,
        () => {},
      );
    const totals = [];
    const tasks = Array.from({ length: 12 * 50 }, (_, t) => tileTask([], [grid.at(t % 12, 0)], count));
    runSync(
      cache.run([
        ...tasks,
        ...[...grid.places()].map(([i]) =>
          tileTask([grid.at(i, 0)], [], (tile) =>
            external(
              () => totals.push(tile.data[0]),
              () => {},
            ),
          ),
        ),
      ]),
    );
    cache.close();
    expect(totals).toEqual(Array(12).fill(50));
    expect(cache.counts.reads).toBeLessThan(0.4 * tasks.length);
  });

  test('a QR that is many times its size moves fewer tiles than it has tasks', () => {
    const cache = cacheOf(30);
    const tasks = [...factorization(Grid.cached(40, 40, shape), { keep: true })];
    runSync(cache.run(tasks));
    cache.close();
    expect(tasks).toHaveLength((20 * 21 * 41) / 6);
    expect(cache.counts.reads + cache.counts.writes).toBeLessThan(0.8 * tasks.length);
  });

  test.each([runSync, runAsync])(
    'asks for the next tiles before it runs a task, under %o',
    async (runner) => {
      const events = [];
      const file = {
        order: 'col',
        announce: ({ i }) => events.push(`ask ${i / 2}`),
        read: ({ i }) =>
          external(
            () => {},
            () => events.push(`ask ${i / 2}`),
          ),
      };
      const [cache, grid] = [cacheOf(5), Grid.cached(8, 2, shape, { file, *prepare() {} })];
      const work = (i) =>
        external(
          () => events.push(`run ${i}`),
          () => new Promise((done) => setTimeout(() => done(events.push(`run ${i}`)), 20)),
        );
      await runner(cache.run([0, 1, 2, 3].map((i) => tileTask([grid.at(i, 0)], [], () => work(i)))));
      expect(events).toEqual(['ask 0', 'ask 1', 'ask 2', 'run 0', 'ask 3', 'run 1', 'run 2', 'run 3']);
    },
  );
});

describe('the input is unharmed and no scratch is left after', () => {
  const path = saved(gaussian(600, 500));
  const before = readFileSync(path);
  const script = (body) => [
    '--input-type=module',
    '-e',
    `import { DiskMatrix, lstsq, lstsqAsync, qr, qrAsync } from 'rankwise';
     const D = DiskMatrix.open(process.argv[1], { memory: 2e5, scratch: process.argv[2] }); ${body}`,
    path,
    scratch,
  ];
  async function expectClean() {
    await allClosed();
    expect(readFileSync(path).equals(before)).toBe(true);
  }

  test.runIf(isLinux)('an abort', async () => {
    const D = DiskMatrix.open(path, { memory: 2e5, scratch });
    for (const call of [
      (options) => qr(D, options),
      (options) => qrAsync(D, options),
      (options) => lstsqAsync(D, gaussian(600, 1), options),
    ]) {
      const [stop, seen] = [new AbortController(), []];
      const onProgress = ({ done }) =>
        done === 12 && stop.abort(new Error(`enough, with ${seen.push(...openFiles()) > 0}`));
      await expect(async () => call({ signal: stop.signal, onProgress })).rejects.toThrow(
        'enough, with true',
      );
      await expectClean();
    }
  });

  test.runIf(isUnix)('a disk that takes no more', async () => {
    const body = `for (const call of [qr, qrAsync, (A) => lstsq(A, new Float64Array(600))])
      try { await call(D); } catch ({ code, message }) { console.log(code, message); }`;
    const { stdout, status } = spawnSync(
      'sh',
      ['-c', 'ulimit -f 400; exec "$@"', 'sh', process.execPath, ...script(body)],
      { encoding: 'utf8', timeout: 60_000 },
    );
    expect([status, stdout]).toEqual([
      0,
      expect.stringMatching(
        /^(EFBIG the scratch file in .* failed: .* pass another folder as scratch\n){3}$/,
      ),
    ]);
    await expectClean();
  });

  test('a scratch folder that does not exist', async () => {
    await expect(
      qrAsync(DiskMatrix.open(path, { memory: 2e5, scratch: `${scratch}/absent` })),
    ).rejects.toThrow(/scratch file in .*absent failed: ENOENT/);
    await expectClean();
  });

  test('a kill', async () => {
    const child = spawn(
      process.execPath,
      script(
        "for (;;) await qrAsync(D, { onProgress: ({ done }) => done === 12 && console.log('writing') });",
      ),
    );
    await once(child.stdout, 'data');
    child.kill('SIGKILL');
    await once(child, 'exit');
    await expectClean();
  });

  test.runIf(isLinux)('factors that are dropped without a close', () => {
    const body = `import { readdirSync } from 'node:fs';
      const count = () => readdirSync('/proc/self/fd').length;
      const start = (process.stdout, process.stderr, count());
      (() => console.log(qr(D).method, count() - start))();
      for (let i = 0; i < 100 && count() > start; i++) { gc(); await new Promise((done) => setTimeout(done, 20)); }
      console.error(count() - start);`;
    const { stdout, stderr } = spawnSync(process.execPath, ['--expose-gc', ...script(body)], {
      encoding: 'utf8',
      env: { ...process.env, NO_COLOR: '1' },
    });
    expect([stdout, stderr]).toEqual(['tiled 1\n', '0\n']);
  });
});
