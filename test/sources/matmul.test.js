import fc from 'fast-check';
import { Matrix, matmul, matmulAsync, SparseMatrix } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { gaussian } from '../../bench/gallery.js';
import {
  anySeed,
  arrayOf,
  expectExactly,
  forAll,
  integers,
  matrixOf,
  naiveProduct,
  relaid,
} from '../kernels/support.js';
import { dtypes, expectClose, expectResult, orders, toOperator, toSparse } from '../support/checks.js';

const kinds = {
  'row-major': (A) => relaid(A, { dtype: A.dtype, order: 'row', gap: 2 }),
  'column-major': (A) => relaid(A, { dtype: A.dtype, order: 'col', gap: 1 }),
  CSR: (A) => toSparse(A, 'row'),
  CSC: (A) => toSparse(A, 'col'),
  Operator: (A) => toOperator(A),
};
const names = Object.keys(kinds);
const stored = names.filter((name) => name !== 'Operator');
const pairs = names.flatMap((left) => (left === 'Operator' ? stored : names).map((right) => [left, right]));
const precisions = dtypes.flatMap((a) => dtypes.map((b) => [a, b]));

/** An Operator works in its own precision. Otherwise float32 needs both sides to be so. */
function resultType(left, right, a, b) {
  if (left === 'Operator') return a;
  return right === 'Operator' || a === b ? b : 'float64';
}

describe.each([
  ['matmul', async (...args) => matmul(...args)],
  ['matmulAsync', matmulAsync],
])('%s', (_, product) => {
  async function expectRefused(args, type, code, message) {
    const error = await product(...args).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(type);
    expect(error.code, error.message).toBe(code);
    expect(error.message).toMatch(message);
    return error;
  }

  test.each(pairs)('%s times %s', async (left, right) => {
    for (const [m, k, n] of [
      [9, 17, 5],
      [1, 4, 1],
      [3, 1, 70],
      [0, 3, 2],
      [2, 0, 3],
      [2, 3, 0],
    ]) {
      for (const [a, b] of precisions) {
        const [A, B] = [integers(m, k, 1, { dtype: a }), integers(k, n, 2, { dtype: b })];
        for (const order of [undefined, 'col']) {
          const C = await product(kinds[left](A), kinds[right](B), { order });
          expectResult(C, m, n, resultType(left, right, a, b), order);
          expectExactly(C, naiveProduct(A, B), `${a} by ${b}`);
        }
      }
    }
  });

  test.each(names)('%s times a vector is a vector', async (left) => {
    for (const dtype of dtypes) {
      const A = kinds[left](matrixOf(2, 3, (i, j) => 1 + 3 * i + j, { dtype }));
      const x = arrayOf[dtype].of(100, 10, 1);
      const tensors = [
        { data: x, shape: [3] },
        { data: x, dims: [3] },
        { data: x.toReversed(), shape: [3], stride: [-1], offset: 2 },
      ];
      for (const form of [x, ...tensors])
        expect(await product(A, form)).toStrictEqual(arrayOf[dtype].of(123, 456));
      for (const form of [[...x], Int8Array.from(x)])
        expect([...(await product(A, form))]).toEqual([123, 456]);
      expect((await product(A, [[100], [10], [1]])).toArray()).toEqual([[123], [456]]);
    }
  });

  test.each(stored)('mixed precision with a %s side loses no digit of the float64 one', async (kind) => {
    const [A, B] = [relaid(gaussian(8, 8), { dtype: 'float32' }), gaussian(8, 8, 1)];
    expectClose(await product(kinds[kind](A), B), naiveProduct(A, B), 'float64');
    expectClose(await product(B, kinds[kind](A)), naiveProduct(B, A), 'float64');
  });

  test.each(pairs)('%s times %s: shapes must conform', async (left, right) => {
    const args = [kinds[left](integers(2, 3, 0)), kinds[right](integers(4, 5, 0))];
    await expectRefused(args, RangeError, 'ERR_SHAPE', 'B must have 3 rows, as A is 2 × 3; received 4 × 5');
  });

  test.each(stored)(
    'NaN and Infinity in a %s side are located, even when they meet only zeros',
    async (kind) => {
      for (const bad of [Number.NaN, Number.NEGATIVE_INFINITY]) {
        for (const n of [3, 70]) {
          const spoilt = kinds[kind](matrixOf(n, n, (i, j) => (i === 2 && j === 1 ? bad : 1)));
          const message = `must be finite; received ${bad} at row 2, column 1`;
          for (const other of names.map((name) => kinds[name](matrixOf(n, n, () => 0)))) {
            await expectRefused([spoilt, other], RangeError, 'ERR_NOT_FINITE', `A ${message}`);
            const error = await expectRefused([other, spoilt], RangeError, 'ERR_NOT_FINITE', `B ${message}`);
            expect([error.row, error.column]).toEqual([2, 1]);
          }
        }
      }
    },
  );

  test('NaN is reported even if the product is empty', async () => {
    await expectRefused([[[Number.NaN]], [[]]], RangeError, 'ERR_NOT_FINITE', /^A must be finite/);
  });

  test('a product that overflows is an error, but not one whose norm alone does', async () => {
    await expectRefused([[[1e200]], [[1e200]]], RangeError, 'ERR_OVERFLOW', 'the product overflows float64');
    const x = Float32Array.of(1e30);
    await expectRefused([[x], x], RangeError, 'ERR_OVERFLOW', 'the product overflows float32');
    expect([...(await product([[1.5e308], [1.5e308]], [1]))]).toEqual([1.5e308, 1.5e308]);
  });

  test('bad arguments are named', async () => {
    const A = integers(2, 2, 0);
    await expectRefused([undefined, A], TypeError, 'ERR_INVALID_TYPE', /^A must be a matrix/);
    await expectRefused([A, 'B'], TypeError, 'ERR_INVALID_TYPE', /^B must be a matrix/);
    await expectRefused([A, [1, '2']], TypeError, 'ERR_INVALID_TYPE', 'B[1] must be a number');
    await expectRefused([A, [1, 2, 3]], RangeError, 'ERR_SHAPE', 'B must have 2 rows');
    await expectRefused(
      [toOperator(A), toOperator(A)],
      TypeError,
      'ERR_INVALID_TYPE',
      'when A is an Operator',
    );
    await expectRefused([A, A, { oder: 'col' }], TypeError, 'ERR_INVALID_OPTION', "Did you mean 'order'?");
    await expectRefused(
      [integers(70_000, 1, 0), integers(1, 70_000, 0)],
      RangeError,
      'ERR_TOO_LARGE',
      '70000 × 70000',
    );
  });

  test.each([
    ['A.applyTranspose must be a function', { applyTranspose: undefined }, TypeError, 'ERR_INVALID_TYPE'],
    ['A.rows must be an integer', { rows: -2 }, RangeError, 'ERR_OUT_OF_RANGE'],
    ['A.dtype must be one of', { dtype: 'int8' }, RangeError, 'ERR_OUT_OF_RANGE'],
    ['the result of A.apply must be a matrix', { apply: () => {} }, TypeError, 'ERR_INVALID_TYPE'],
    ['promises belong in applyAsync', { apply: async (X) => X }, TypeError, 'ERR_INVALID_TYPE'],
    ['the result of A.apply must be 2 × 1; received 1 × 2', { apply: (X) => X.T }, RangeError, 'ERR_SHAPE'],
    [
      'the result of A.apply must be finite',
      { apply: () => [[1], [Number.NaN]] },
      RangeError,
      'ERR_NOT_FINITE',
    ],
  ])('a bad Operator: %s', (message, changes, type, code) =>
    expectRefused([toOperator(integers(2, 2, 0), changes), [1, 2]], type, code, message),
  );

  test("an Operator's own error passes through", async () => {
    const failure = new Error('disk on fire');
    const apply = () => {
      throw failure;
    };
    await expect(product(toOperator(integers(2, 2, 0), { apply }), [1, 2])).rejects.toBe(failure);
  });

  test("an Operator can reach neither the caller's B nor the result", async () => {
    const [x, kept] = [Float64Array.of(1, 2), Matrix.from([[3], [4]])];
    const apply = (X) => {
      X.data.fill(0);
      return kept;
    };
    const y = await product(toOperator(integers(2, 2, 0), { apply }), x);
    kept.data.fill(0);
    expect([...x, ...y]).toEqual([1, 2, 3, 4]);
  });

  test('reports progress, and stops for a signal', async () => {
    const [A, seen, reason] = [integers(2, 2, 0), [], new Error('enough')];
    await product(A, A, { onProgress: (step) => seen.push(step) });
    expect(seen.at(-1)).toEqual({ phase: 'multiply', done: 1, total: 1 });
    await expect(product(A, A, { signal: AbortSignal.abort(reason) })).rejects.toBe(reason);
  });
});

test('equals a naive loop at any size, and changes neither side', () => {
  const [size, kind] = [fc.integer({ min: 1, max: 80 }), fc.constantFrom(...stored)];
  forAll(
    { m: size, k: size, n: size, left: kind, right: kind, order: fc.constantFrom(...orders), seed: anySeed },
    (d) => {
      const [A, B] = [integers(d.m, d.k, d.seed), integers(d.k, d.n, d.seed + 1)];
      const [left, right] = [kinds[d.left](A), kinds[d.right](B)];
      expectExactly(matmul(left, right, { order: d.order }), naiveProduct(A, B));
      expectExactly(Matrix.from(left), A);
      expectExactly(Matrix.from(right), B);
    },
    50,
  );
});

test.each(stored)('the twins give the same bits for a large %s product', async (kind) => {
  const [A, B] = [kinds[kind](gaussian(90, 1500)), gaussian(1500, 20)];
  expect((await matmulAsync(A, B)).data).toEqual(matmul(A, B).data);
});

test("only matmulAsync uses an Operator's async methods", async () => {
  const [applyAsync, applyTransposeAsync] = [async () => [[7]], async () => [[8]]];
  const A = toOperator(Matrix.from([[2]]), { applyAsync, applyTransposeAsync });
  const results = [
    matmul(A, [[1]]),
    matmul([[1]], A),
    await matmulAsync(A, [[1]]),
    await matmulAsync([[1]], A),
  ];
  expect(results.map((C) => C.get(0, 0))).toEqual([2, 2, 7, 8]);

  const asyncOnly = { rows: 1, cols: 1, applyAsync, applyTransposeAsync };
  expect([...(await matmulAsync(asyncOnly, [1]))]).toEqual([7]);
  expect(() => matmul(asyncOnly, [1])).toThrow(expect.objectContaining({ code: 'ERR_INVALID_OPERATOR' }));
});

test('matmulAsync has read plain arrays and options by the time it returns', async () => {
  const [A, x, options] = [[[1, 2]], [[3], [4]], { order: 'col' }];
  const pending = matmulAsync(A, x, options);
  [A[0][0], x[0][0], options.order] = [0, 0, 'row'];
  expect(await pending).toMatchObject({ order: 'col', data: Float64Array.of(11) });
});

test.each(['row', 'col'])('a product of sparse matrices does not make a huge one dense, by %s', (order) => {
  const n = 70_000;
  const square = SparseMatrix.fromTriplets(n, n, [5], [5], [3]);
  const row = SparseMatrix.fromTriplets(1, n, [0], [5], [2]);
  expect(matmul(row, order === 'row' ? square : square.T).get(0, 5)).toBe(6);
});
