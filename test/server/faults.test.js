// What breaks native libraries in a server. Each case runs in a child process, under a timeout.
import { expect, test } from 'vitest';
import { isGlibc, isLinux } from '../support/platform.js';
import { child, spawn } from './child.js';

const runCase = (name, args = [], options = {}) =>
  child(process.execPath, ['--expose-gc', `test/server/cases/${name}.js`, ...args], options);

test.runIf(isLinux)('a container with one CPU on a large host gets one thread, unless told otherwise', () => {
  expect(runCase('container')).toEqual({ atFirst: [1, 0], overridden: 4 });
  expect(runCase('container', [], { env: { OMP_NUM_THREADS: '3' } }).atFirst).toEqual([3, 2]);
});

test('sync calls, async calls and Workers get their solo results, and start no teams of their own', () => {
  const { solo, together, threadsAdded } = runCase('crowd', [], { env: { OMP_NUM_THREADS: '2' } });
  expect(together).toEqual(solo);
  // The Workers themselves, and libuv's pool.
  if (isLinux) expect(threadsAdded).toBeLessThanOrEqual(4 + 4);
});

test('Workers with small stacks come and go, also in the middle of a job', () => {
  expect(runCase('workers')).toEqual({ distinct: 1 });
});

test.each(['exit', 'exit in a long kernel', 'exit with a Worker', 'spawn', 'idle'])(
  '%s neither hangs nor crashes',
  (event) => {
    expect(runCase('interrupted', [event], { timeout: 15_000 })).toBe(true);
  },
);

test.each([
  ['is given', 'process.exit(7)'],
  ['a later listener sets', "process.on('exit', () => (process.exitCode = 7)); process.exit(3)"],
])('an exit in a long kernel has the status that %s', (_, ending) => {
  const code = `const { Matrix, svdAsync } = require('rankwise');
    svdAsync(Matrix.wrap(new Float64Array(9e6).map(Math.random), 3e3, 3e3));
    setTimeout(() => { ${ending} }, 1000);`;
  expect(spawn(process.execPath, ['-e', code], { timeout: 15_000 })).toMatchObject({ status: 7, stderr: '' });
});

test('an input that vanishes gives an error or the right answer', () => {
  // On macOS the call has a copy.
  expect(runCase('vanishing')).toEqual(process.platform === 'darwin' ? ['right'] : ['refused', 'right']);
});

test('odd memory gives the right data or a RangeError', () => {
  expect(runCase('arguments')).toEqual({
    ...{ subarray: 5, pooled: 5, unalignedBytes: 5 },
    ...{
      encodedBytes: 'RangeError ERR_SHAPE',
      short: 'RangeError ERR_SHAPE',
      detached: 'RangeError ERR_SHAPE',
    },
    ...{ indices: 'RangeError ERR_OUT_OF_RANGE', dense: 'RangeError ERR_TOO_LARGE' },
  });
});

test('a synchronous loop of 8 MB results levels off', () => {
  expect(runCase('loop').at(-1)).toBeLessThan(600);
});

test.runIf(isLinux)('a soak of mixed calls levels off in memory and threads', () => {
  const { counts, samples } = runCase('soak');
  expect([counts.done + counts.aborted, counts.failed, counts.aborted > 900]).toEqual([6000, 4000, true]);
  const [early, last] = [samples[1], samples.at(-1)];
  expect(last.threads).toBe(early.threads);
  expect(last.held - early.held).toBeLessThan(4);
  expect(last.resident - early.resident).toBeLessThan(30);
});

test.runIf(isGlibc)('running out of memory can be caught, and work goes on', () => {
  const { outcomes, afterwards } = runCase('starved');
  expect(outcomes.filter((outcome) => outcome !== 'done' && outcome !== 'ERR_OUT_OF_MEMORY')).toEqual([]);
  expect(outcomes.filter((outcome) => outcome === 'ERR_OUT_OF_MEMORY').length).toBeGreaterThanOrEqual(6);
  expect(afterwards).toBe(300);
});

test.runIf(isGlibc).each(['qr', 'qrAsync'])(
  '%s survives running out of memory as its threads start',
  (name) => {
    // Threads get stacks of this size, which leaves a wide margin for V8's own needs.
    const args = [`--stack=${2 ** 29}:`, process.execPath, 'test/server/cases/cramped.js', name];
    expect(child('prlimit', args, { env: { OMP_NUM_THREADS: '2' } })).toEqual(['ERR_OUT_OF_MEMORY', 400]);
  },
);

test('a small job does not wait for big ones, and an abort stops them at the next kernel', () => {
  const { products, stepsMeanwhile, stepsAfterAbort, reasons } = runCase('sharing');
  // Taking turns kernel by kernel, each big job would advance by a step for each of these products.
  expect(stepsMeanwhile).toBeLessThan(3 * products);
  expect([stepsAfterAbort, ...new Set(reasons)]).toEqual([0, 'AbortError']);
});

test.runIf(isGlibc)('async calls get their share of a busy CPU', () => {
  // A half is fair. Yielding the core at every kernel gives the rival nine tenths.
  expect(runCase('busy')).toBeLessThan(0.7);
});

test.each(['typed', 'rows'])(
  'a burst of calls on %s input holds few workspaces, and ends in order',
  (form) => {
    const { addedMegabytes, inOrder } = runCase('burst', [form]);
    expect(addedMegabytes).toBeLessThan(200);
    expect(inOrder).toBe(true);
  },
);
