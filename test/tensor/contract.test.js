// What every function of rankwise/tensor promises, and its products.
import fc from 'fast-check';
import * as exported from 'rankwise/tensor';
import { describe, expect, test } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { observeKernels } from '#lib/kernels/runners.js';
import { convert, gaussian } from '../../bench/gallery.js';
import { dtypes, expectError, layouts } from '../support/checks.js';
import { distance, inPrecision, noisy, ofCp, ofTucker, plantedTucker, random, timesMode } from './support.js';

const api = { ...exported };
const { expand, expandAsync, modeProduct, tucker } = api;
const X = noisy(ofTucker(plantedTucker([36, 35, 34], [2, 2, 2])), 0.01);
const methods = ['hosvd', 'sthosvd', 'randomized', 'hooi', 'sketchedHooi', 'interpolatory'];
const calls = [
  ...methods.map((method) => ['tucker', [], { ranks: [2, 2, 2], method }]),
  ...['als', 'sampled'].map((method) => ['cp', [], { rank: 2, method, maxIterations: 5 }]),
  ['modeProduct', [gaussian(3, 35), 1], {}],
];

test('the exports are these, with their twins', () => {
  expect(Object.keys(api).sort()).toEqual(
    ['cp', 'expand', 'modeProduct', 'readTensor', 'tucker'].flatMap((name) => [name, `${name}Async`]),
  );
});

describe.each(calls)('%s %#', (name, rest, options) => {
  const [sync, twin] = [name, `${name}Async`].map(
    (each) => (input, more) => api[each](input, ...rest, { ...options, ...more }),
  );
  const whole = (result) => (result.factors ? expand(result) : result);

  test.each(dtypes)('keeps its input, its bits and its precision in %s', async (dtype) => {
    const input = inPrecision(X, dtype);
    const before = input.data.slice();
    const result = sync(input);
    expect(await twin({ data: input.data, dims: input.shape })).toEqual(result);
    expect(input.data.every((value, at) => value === before[at])).toBe(true);
    expect(whole(result).data.constructor).toBe(before.constructor);
  });

  test.each([
    ['float64', 1e140, 1e-9],
    ['float32', 1e14, 1e-3],
  ])('scales with its input in %s', (dtype, range, margin) => {
    const measured = (factor) => {
      const { data, shape } = whole(sync(inPrecision({ ...X, data: X.data.map((x) => x * factor) }, dtype)));
      return { data: Float64Array.from(data, (x) => x / factor), shape };
    };
    for (const factor of [range, 1 / range])
      expect(distance(measured(1), measured(factor))).toBeLessThan(margin);
  });

  test('refuses what is not a finite, packed tensor', async () => {
    const { data, shape } = X;
    for (const [input, code, message] of [
      [[[1]], 'ERR_INVALID_TYPE', 'must be a tensor'],
      [{ data, shape: [data.length] }, 'ERR_SHAPE', 'two modes or more'],
      [{ data, shape: [36, 0, 34] }, 'ERR_OUT_OF_RANGE', 'X.shape[1]'],
      [{ data, shape: [36, 35, 33] }, 'ERR_SHAPE', 'must hold 41580 entries'],
      [{ data, shape: [2000, 2000, 2000] }, 'ERR_TOO_LARGE', 'entries allowed'],
      [{ data, shape, fortranOrder: true }, 'ERR_SHAPE', 'row-major'],
      [{ data, shape, stride: [1, 36, 1260] }, 'ERR_SHAPE', 'row-major'],
      [{ data, shape, type: 'complex64' }, 'ERR_INVALID_TYPE', 'must be real'],
      [{ data: data.with(35 * 34 + 2 * 34 + 3, Number.NaN), shape }, 'ERR_NOT_FINITE', 'NaN at [1, 2, 3]'],
    ])
      await expect(twin(input)).rejects.toMatchObject({ code, message: expect.stringContaining(message) });
    expectError(() => sync(X, { singal: 1 }), TypeError, 'ERR_INVALID_OPTION', "Did you mean 'signal'");
  });

  test('reports progress, and stops for its signal', async () => {
    const [reports, controller] = [[], new AbortController()];
    sync(X, { onProgress: (report) => reports.push(report) });
    expect(reports.at(-1).done).toBe(reports.at(-1).total);
    const running = twin(X, { signal: controller.signal });
    controller.abort();
    await expect(running).rejects.toMatchObject({ name: 'AbortError' });
  });

  if (name === 'modeProduct') return;
  test("gives column-major factors for order: 'col'", () => {
    expect(sync(X, { order: 'col' }).factors.map(({ order }) => order)).toEqual(['col', 'col', 'col']);
  });
});

test('a mode product is the product with the unfolding', () => {
  const shapes = fc.array(fc.constantFrom(1, 2, 5, 17), { minLength: 2, maxLength: 4 });
  const property = fc.property(
    shapes,
    fc.nat(),
    fc.constantFrom(1, 3, 70),
    fc.constantFrom(...layouts),
    (shape, pick, rows, [dtype, order]) => {
      const mode = pick % shape.length;
      const [input, M] = [
        inPrecision(random(shape), dtype),
        convert(gaussian(rows, shape[mode], 1), dtype, order),
      ];
      const [actual, expected] = [modeProduct(input, M, mode), timesMode(input, M, mode)];
      expect(actual.shape).toEqual(expected.shape);
      expect(distance(expected, actual)).toBeLessThan(30 * epsilon(dtype));
    },
  );
  fc.assert(property, { seed: 8, numRuns: 150 });
});

test.each([0, 1, 2])('a product in mode %i reads the tensor where it lies', (mode) => {
  const readers = new Set();
  observeKernels(
    (name, _, call) => call.some((value) => value?.buffer === X.data.buffer) && readers.add(name),
  );
  modeProduct(X, gaussian(3, X.shape[mode]), mode);
  observeKernels(undefined);
  expect([...readers]).toEqual(['frobeniusNorm', mode === 1 ? 'multiplySlabs' : 'multiply']);
});

test('expand multiplies out either kind of model', async () => {
  const factors = [gaussian(3, 2), gaussian(70, 2), gaussian(80, 2)];
  for (const [model, reference] of [
    [{ core: random([2, 2, 2]), factors }, ofTucker],
    [{ weights: [2, -1], factors }, ofCp],
  ]) {
    expect(distance(reference(model), expand(model))).toBeLessThan(1e-15);
    expect(await expandAsync(structuredClone(model))).toEqual(expand(model));
  }
  expectError(() => expand(X), TypeError, 'ERR_INVALID_TYPE', '{ core, factors } or { weights, factors }');
  expectError(
    () => expand({ weights: [1], factors }),
    RangeError,
    'ERR_SHAPE',
    'factors[0] must have 1 columns',
  );
  expectError(
    () => modeProduct(X, factors[0], 3),
    RangeError,
    'ERR_OUT_OF_RANGE',
    'mode must be an index below 3',
  );
});

test('an interpolatory core that leaves the range is refused', () => {
  const huge = { data: random([3, 3, 3, 3]).data.map((x) => x * 1e140), shape: [3, 3, 3, 3] };
  expectError(
    () => tucker(huge, { ranks: [2, 2, 2, 2], method: 'interpolatory' }),
    RangeError,
    'ERR_OUT_OF_RANGE',
    'scale X towards 1',
  );
});
