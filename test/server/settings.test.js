// The environment and the neighbours of a process may change its speed, and nothing else.
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { isGlibc, isUnix, ownsLibraries } from '../support/platform.js';
import { child, spawn } from './child.js';

const script = 'test/server/cases/settings.js';
const run = (env, order = '400') =>
  child(process.execPath, [script, order], { env: { OMP_NUM_THREADS: '3', ...env }, timeout: 30_000 });
// On Windows only the prebuild's OpenBLAS reads its settings through us.
const vetted = test.runIf(ownsLibraries || (!isUnix && !existsSync('build/Release')));
const readAtLoad = [{ OMP_STACKSIZE: '16K' }, { OMP_STACKSIZE: '900000 G' }, { GOMP_CPU_AFFINITY: '1000' }];

test.each([
  [{ OMP_THREAD_LIMIT: '1' }, 1],
  [{ OMP_THREAD_LIMIT: '2' }, 2],
  [{ OMP_MAX_ACTIVE_LEVELS: '0' }, 1],
  [{ OMP_MAX_ACTIVE_LEVELS: '4' }, 3],
  [{ OMP_DYNAMIC: 'true' }, 3],
  ...(isGlibc ? readAtLoad.map((env) => [env, 3]) : []),
  [{ OPENBLAS_NUM_THREADS: '1000' }, 3],
])('%j gives the right answer on %i threads, and stays in the environment', (env, threads) => {
  expect(run(env)).toMatchObject({
    threads,
    normRatio: expect.closeTo(1, 12),
    environment: [null, env.OMP_STACKSIZE ?? null],
  });
});

// No CPU runs all of these kernels.
vetted.each([
  { OPENBLAS_CORETYPE: 'SkylakeX' },
  { OPENBLAS_CORETYPE: 'piledriver' },
  { OPENBLAS_CORETYPE: 'Opteron' },
  { OPENBLAS_CORETYPE: 'Prescott', OPENBLAS_L2_SIZE: '1' },
  { OPENBLAS_CORETYPE: 'Prescott', OPENBLAS_L2_SIZE: '9999999' },
])('%j does not crash OpenBLAS', (env) => {
  expect(run(env).normRatio).toBeCloseTo(1, 12);
});

vetted.each(['0', '1024'])(
  'an AVX2 kernel never gets the blocks of an AVX-512 one, for an L2 of %s',
  (size) => {
    expect(run({ OPENBLAS_CORETYPE: 'Haswell', OPENBLAS_L2_SIZE: size }, '1100').normRatio).toBeCloseTo(
      1,
      12,
    );
  },
);

test.runIf(isGlibc && process.arch === 'x64').each([
  ['the main thread', "require('rankwise')", {}, '50000'],
  [
    'a Worker',
    `new (require('node:worker_threads').Worker)("require('rankwise')", { eval: true })`,
    {},
    '50000',
  ],
  ['a user who has chosen', "require('rankwise')", { OMP_WAIT_POLICY: 'passive' }, '0'],
])('libgomp spins briefly when it is loaded by %s', (_, code, env, count) => {
  const { stderr } = spawn(process.execPath, ['-e', code], { env: { ...env, OMP_DISPLAY_ENV: 'verbose' } });
  expect(stderr).toContain(`GOMP_SPINCOUNT = '${count}'`);
});

test('processes that crowd the cores, and so shrink their teams, get the bits of one that is alone', async () => {
  const env = { ...process.env, OMP_NUM_THREADS: '2,4' };
  const hashes = async () =>
    JSON.parse((await promisify(execFile)(process.execPath, [script, '900'], { env })).stdout).hashes;
  const alone = await hashes();
  expect(alone[1]).toBe(alone[0]);
  expect(await Promise.all([hashes(), hashes(), hashes(), hashes()])).toEqual([alone, alone, alone, alone]);
});
