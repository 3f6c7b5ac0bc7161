// The checks in C++, reached with views that the TypeScript layer would not have made.
import { describe, expect, test } from 'vitest';
import { view } from '#lib/core/matrix.js';
import { trustedSparse } from '#lib/core/sparse.js';
import { addon } from '#lib/kernels/addon.js';
import * as k from '#lib/kernels/native.js';
import { run } from '../../bench/reference.js';
import { orders } from '../support/checks.js';
import { withThreads } from './support.js';

const f64 = (length) => new Float64Array(length);
const i32 = (...values) => Int32Array.from(values);
const M = (rows, cols, order = 'col') => view(f64(rows * cols), rows, cols, order);
const key = [0, 0, 0, 0];

/** Each way into the addon refuses the call. */
async function expectRefused(step, message, type = RangeError) {
  for (const entry of ['run', 'runFromWorker', 'submit']) {
    const error = await (async () => addon[entry](...step.call))().catch((thrown) => thrown);
    expect(error, entry).toBeInstanceOf(type);
    expect(error.code).toBe(type === RangeError ? 'ERR_OUT_OF_RANGE' : 'ERR_INVALID_TYPE');
    expect(error.message).toMatch(message);
  }
}

describe.each(orders)('a view in %s order', (order) => {
  const filled = (data, rows, cols, stride) => k.fill(view(data, rows, cols, order, stride), 1, 1);

  test('needs its last entry, and no gap after it', async () => {
    const data = f64(14);
    await expectRefused(filled(data.subarray(0, 12), 3, 3, 5), /past the end/);
    expect(data).toEqual(f64(14));
    run(filled(data.subarray(0, 13), 3, 3, 5));
    expect(data.join('')).toBe('11100111001110');
  });

  test('cannot wrap around with huge sizes', async () => {
    await expectRefused(filled(f64(9), 2 ** 16, 2 ** 16, 2 ** 16), /past the end/);
    await expectRefused(filled(f64(9), 2 ** 31 - 1, 2 ** 31 - 1, 2 ** 31 - 1), /past the end/);
  });

  test.each([0, 2])('cannot have a stride of %d for lines of 3', (stride) =>
    expectRefused(filled(f64(99), 3, 3, stride), /stride is shorter/),
  );

  test.each([-1, 1.5, 2 ** 31, Number.NaN, Number.POSITIVE_INFINITY])(
    'cannot have %d as a size or stride',
    async (bad) => {
      for (const at of [0, 1, 2])
        await expectRefused(filled(f64(99), ...[3, 3, 3].with(at, bad)), /not an integer in range/);
    },
  );

  test('is refused once its buffer is detached or shrunk', async () => {
    const [gone, resizable] = [f64(9), new ArrayBuffer(72, { maxByteLength: 72 })];
    const steps = [gone, new Float64Array(resizable), new Float64Array(resizable, 0, 9)].map((data) =>
      filled(data, 3, 3, 3),
    );
    structuredClone(gone.buffer, { transfer: [gone.buffer] });
    resizable.resize(64);
    for (const step of steps) await expectRefused(step, /detached or shrunk/);
  });
});

test.each([
  ['mixed precisions', k.copy(view(new Float32Array(4), 2, 2, 'col'), M(2, 2)), /a Float32Array/],
  ['mixed precisions, reversed', k.copy(M(2, 2), view(new Float32Array(4), 2, 2, 'col')), /a Float32Array/],
  ['bytes for floats', k.fill(view(new Uint8Array(32), 2, 2, 'col'), 0, 0), /a Float64Array/],
  ['a plain array', k.fill(view([1, 2, 3, 4], 2, 2, 'col'), 0, 0), /a Float64Array/],
  ['a DataView', k.columnNorms(M(2, 2), new DataView(f64(2).buffer)), /a Float64Array/],
  ['unsigned indices', k.swapColumns(M(2, 2), new Uint32Array(2)), /an Int32Array/],
  ['a string for a number', k.fill(M(2, 2), '0', 0), /a number/],
  ['a number for a flag', k.trsm(M(2, 2), M(2, 2), 1), /a boolean/],
  ['a missing argument', k.fill(M(2, 2), 0), /a number/],
  ['an extra argument', k.fill(M(2, 2), 0, 0, 0), /absent/],
])('a TypeError for %s', (_, step, message) => expectRefused(step, message, TypeError));

test.each(
  [
    ...[k.gemm, k.multiply].flatMap((product) => [
      [product(1, M(2, 3), M(2, 2), 0, M(2, 2)), /do not conform/],
      [product(1, M(2, 3), M(3, 2), 0, M(1, 2)), /do not conform/],
      [product(1, M(2, 3), M(3, 2), 0, M(2, 1)), /do not conform/],
    ]),
    [k.gram(M(4, 3), M(3, 2)), /do not conform/],
    [k.trsm(M(4, 3), M(2, 2), true), /triangle does not match/],
    [k.trmm(M(4, 3), M(3, 2), true), /triangle does not match/],
    [k.copy(M(2, 3), M(3, 2)), /shapes differ/],
    [k.copyUpper(1, M(2, 3), M(2, 2)), /shapes differ/],
    [k.standardisedGram(M(2, 3), f64(3), f64(2), f64(3), M(3, 3)), /do not conform/],
    [k.widen(M(2, 3), M(2, 2)), /shapes or orders differ/],
    [k.scaleColumns(M(2, 3), f64(2)), /per column/],
    [k.columnNorms(M(2, 3), f64(2)), /per column/],
    [k.leadingSigns(M(2, 3), f64(2)), /per column/],
    [k.findNonFinite(M(2, 3), i32(0)), /two indices/],
    [k.swapColumns(M(2, 2), i32(2)), /out of range/],
    [k.swapColumns(M(2, 2), i32(0, 1, 1)), /more swaps/],
    [k.permuteColumns(M(2, 2), i32(0, -1)), /out of range/],
    [k.permuteColumns(M(2, 3), i32(1, 0, 1)), /repeated/],
    [k.permuteColumns(M(2, 3), i32(1, 0)), /per column/],
    [k.qrPivots(M(2, 5), i32(0, 0, 0)), /more pivots/],
    [k.gaussian(M(2, 2), [2 ** 32, 0, 0, 0]), /not an integer in range/],
    [k.sparseSigns(M(2, 2), i32(0, 0, 0), 4, key), /one index per value/],
    [k.sparseSigns(M(2, 1), i32(0, 0), 1, key), /that many entries/],
    [k.dctMix(M(4, 2), M(5, 1), false), /sign per row/],
    [k.dctSample(M(4, 2), M(4, 1), 3, i32(0), M(1, 2)), /do not conform/],
    [k.dctSample(M(4, 2), M(4, 1), 6, i32(6), M(1, 2)), /row is out of range/],
    [k.potrf(M(3, 2)), /square column-major/],
    [k.geqrf(M(3, 2, 'row'), f64(2)), /column-major/],
    [k.geqp3(M(3, 2), i32(0), f64(2)), /per column/],
    [k.gesddInPlace(M(3, 2), f64(3)), /do not conform/],
    [k.thinSvd(M(3, 2), M(2, 2), f64(2), M(2, 2)), /do not conform/],
    [{ name: 'an unknown kernel', call: [addon.kernelNames().length, false] }, /no kernel/],
  ].map(([step, message]) => [step.name, message, step]),
)('a RangeError from %s: %s', (_, message, step) => expectRefused(step, message));

describe.each(orders)('a sparse matrix in %s order', (order) => {
  const sparse = (changes) =>
    trustedSparse({
      rows: 2,
      cols: 2,
      indptr: i32(0, 1, 2),
      indices: i32(0, 1),
      data: f64(2),
      order,
      ...changes,
    });

  test.each([
    ['an index past the end', { indices: i32(0, 2) }, /index is out of range/],
    ['a negative index', { indices: i32(-1, 1) }, /index is out of range/],
    ['indptr past the data', { indptr: i32(0, 1, 3) }, /indptr is out of range/],
    ['a negative indptr', { indptr: i32(-1, 1, 2) }, /indptr is out of range/],
    ['a falling indptr', { indptr: i32(0, 2, 1) }, /indptr is out of range/],
    ['a short indptr', { indptr: i32(0, 2) }, /do not match its shape/],
    ['too few indices', { indices: i32(0) }, /do not match its shape/],
  ])('is refused with %s', async (_, changes, message) => {
    await expectRefused(k.sparseMultiply(1, sparse(changes), M(2, 3), M(2, 3)), message);
    await expectRefused(k.densify(sparse(changes), M(2, 2)), message);
  });

  test.each(['data', 'indices', 'indptr'])('is refused once its %s is detached', async (part) => {
    const A = sparse();
    structuredClone(A[part].buffer, { transfer: [A[part].buffer] });
    await expectRefused(k.sparseNorm(A), /detached or shrunk/);
  });

  test('a bad index that a second thread meets is an error too', () => {
    const [n, count] = [100, 20_000];
    const indptr = new Int32Array(n + 1).map((_, i) => (i * count) / n);
    const A = sparse({
      rows: n,
      cols: n,
      indptr,
      indices: new Int32Array(count).fill(n, -1),
      data: f64(count),
    });
    expect(() => withThreads(2, () => run(k.sparseMultiply(1, A, M(n, 16), M(n, 16))))).toThrow(
      /index is out of range/,
    );
  });
});
