import { execFileSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { hqrrpAsync, info, setThreads } from 'rankwise';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { addon } from '#lib/kernels/addon.js';
import { cpuQuota, defaultThreadCount } from '#lib/kernels/cpu-limit.js';
import { gaussian } from '../../bench/gallery.js';
import { expectError } from '../support/checks.js';
import { withThreads } from './support.js';

test('info names the BLAS, its kernel, the SIMD path and the threads', () => {
  expect(info()).toEqual({
    blas: expect.stringMatching(/^OpenBLAS \d+\.\d+/),
    blasKernel: expect.stringMatching(/^\w+$/),
    simd: expect.stringMatching(/^(avx512|avx2|portable)$/),
    threads: expect.any(Number),
    running: 0,
    waiting: 0,
  });
});

test('an unknown SIMD path changes nothing', () => {
  const before = info().simd;
  expect([addon.setSimd('sse9'), info().simd]).toEqual([false, before]);
});

describe('setThreads', () => {
  test.each([
    [1, 1],
    [5, 5],
    [65, 64],
    [2 ** 40, 64],
  ])('%d gives %d', (asked, threads) => {
    expect(withThreads(asked, info).threads).toBe(threads);
  });

  test('refuses anything but a positive integer, and keeps the count', () => {
    const [before, message] = [
      info().threads,
      /^the thread count must be an integer of at least 1; received/,
    ];
    for (const bad of [0, -1, 1.5, Number.NaN])
      expectError(() => setThreads(bad), RangeError, 'ERR_OUT_OF_RANGE', message);
    for (const bad of ['2', undefined, null])
      expectError(() => setThreads(bad), TypeError, 'ERR_INVALID_TYPE', message);
    expect(info().threads).toBe(before);
  });
});

test.each([
  [0.2, 1],
  [1.4, 1],
  [1.5, 2],
  [1.9, 2],
])('a quota of %f CPUs gives %i threads, if the machine has them', (quota, threads) => {
  vi.stubEnv('OMP_NUM_THREADS', undefined);
  const count = defaultThreadCount(quota);
  vi.unstubAllEnvs();
  expect(count).toBe(Math.min(threads, availableParallelism()));
});

describe('cpuQuota', () => {
  const none = Number.POSITIVE_INFINITY;
  const v1 = (folder, quota) => ({
    [`${folder}/cpu.cfs_quota_us`]: `${quota}\n`,
    [`${folder}/cpu.cfs_period_us`]: '100000\n',
  });

  test.each([
    ['no control groups', '', {}, none],
    ['v2 without a limit', '0::/\n', { 'cpu.max': 'max 100000\n' }, none],
    ['v2 with one CPU', '0::/\n', { 'cpu.max': '100000 100000\n' }, 1],
    ['v2 with a fraction', '0::/a\n', { 'a/cpu.max': '25000 50000\n' }, 0.5],
    ['v2 with a tighter parent', '0::/a/b\n', { 'a/b/cpu.max': '800 100', 'a/cpu.max': '200 100' }, 2],
    ['v2 with a tighter child', '0::/a/b\n', { 'a/b/cpu.max': '300 100', 'cpu.max': '400 100' }, 3],
    ['v2 with a limited sibling', '0::/a\n', { 'b/cpu.max': '100 100' }, none],
    ['v2 with nonsense', '0::/\n', { 'cpu.max': 'what?' }, none],
    ['v1 without a limit', '3:cpu:/\n', v1('cpu', -1), none],
    ['v1 with joint controllers', '4:memory:/m\n3:cpu,cpuacct:/a\n0::/\n', v1('cpu,cpuacct/a', 250000), 2.5],
    ['v1 with a mount in the other order', '3:cpuacct,cpu:/a\n', v1('cpu,cpuacct/a', 150000), 1.5],
    ["v1 in a container that sees the host's path", '3:cpu:/docker/abc\n', v1('cpu', 100000), 1],
    ['v1 cpuset, which is not cpu', '3:cpuset:/\n', v1('cpuset', 100000), none],
  ])('%s', (_, groups, files, cpus) => {
    const read = (path) =>
      path === '/proc/self/cgroup' ? groups : (files[path.replace('/sys/fs/cgroup/', '')] ?? '');
    expect(cpuQuota(read)).toBe(cpus);
  });
});

describe('in a new process', () => {
  const entry = JSON.stringify(new URL('../../dist/index.js', import.meta.url).href);
  const allowed = Math.min(64, Math.max(1, Math.round(Math.min(availableParallelism(), cpuQuota()))));

  function threadsAfter(code, OMP_NUM_THREADS) {
    const script = `const { info, setThreads } = await import(${entry}); ${code}; console.log(String(info().threads));`;
    const options = {
      env: { ...process.env, OMP_NUM_THREADS },
      encoding: 'utf8',
      stdio: 'pipe',
      timeout: 30_000,
    };
    return Number(execFileSync(process.execPath, ['--input-type=module', '-e', script], options));
  }

  test.each([
    ['1', 1],
    ['7', 7],
    ['3,2', 3],
    ['1000', 64],
    [undefined, allowed],
    ['0', allowed],
    ['many', allowed],
  ])('OMP_NUM_THREADS=%s gives %d', (value, threads) => {
    expect(threadsAfter('', value)).toBe(threads);
  });

  test('setThreads overrides OMP_NUM_THREADS, and a Worker that loads later does not undo it', () => {
    const code = `setThreads(5);
      const [{ Worker }, { once }] = [await import('node:worker_threads'), await import('node:events')];
      await once(new Worker(new URL(${entry}), { execArgv: [] }), 'exit')`;
    expect(threadsAfter(code, '1')).toBe(5);
  });
});

test('the event loop keeps turning while every kernel ends at once', async () => {
  let [kernels, turnedAt, longest, running] = [0, 0, 0, true];
  // On this clock a kernel takes a quarter of a millisecond.
  vi.spyOn(performance, 'now').mockImplementation(() => 1e9 + kernels / 4);
  vi.spyOn(addon, 'submit').mockImplementation((...call) => {
    longest = Math.max(longest, ++kernels - turnedAt);
    return addon.run(...call);
  });
  onTestFinished(() => vi.restoreAllMocks());
  const turn = () => {
    turnedAt = kernels;
    if (running) setImmediate(turn);
  };
  turn();
  await hqrrpAsync(gaussian(30, 30), { blockSize: 1 });
  running = false;
  expect(kernels).toBeGreaterThan(100);
  expect(longest).toBe(5);
});
