// What every public function promises.
import { execFileSync } from 'node:child_process';
import { setImmediate } from 'node:timers/promises';
import { Matrix as MlMatrix } from 'ml-matrix';
import * as exported from 'rankwise';
import { beforeAll, describe, expect, test } from 'vitest';
import { addon } from '#lib/kernels/addon.js';
import { fill } from '#lib/kernels/native.js';
import { convert } from '../bench/gallery.js';
import { copy, relativeError, run } from '../bench/reference.js';
import { calls, others } from './support/api.js';
import { blrCalls, blrFunctions } from './support/blr-calls.js';
import { expectError, layouts } from './support/checks.js';
import { expectLoopLeftFree } from './support/event-loop.js';
import { nnlsCalls, nnlsFunctions } from './support/nnls-calls.js';
import { isGlibc } from './support/platform.js';
import { changeTuning } from './support/tuning.js';

const rankwise = { ...exported, ...blrFunctions, ...nnlsFunctions };
const { Matrix } = rankwise;
const nameIn = (key) => key.split(' ')[0];

test('every export is covered here, and every heavy one has its twin', () => {
  const covered = [...new Set(Object.keys(calls).map(nameIn))].flatMap((name) => [name, `${name}Async`]);
  expect(Object.keys(exported).sort()).toEqual([...covered, ...others].sort());
});

/** The matrices and arrays in a result. */
function partsOf(result) {
  if (result instanceof Matrix || ArrayBuffer.isView(result)) return [result];
  return Object.values(result).filter((part) => part instanceof Matrix || ArrayBuffer.isView(part));
}

/** Methods are made anew by each call. */
const valuesOf = (result) => (result.solve ? { ...result, solve: undefined, solveAsync: undefined } : result);

function asMatrix(value) {
  if (value instanceof Matrix) return value;
  return typeof value === 'number' ? Matrix.wrap([value], 1, 1) : Matrix.wrap(value, value.length, 1);
}

describe.each(Object.entries({ ...calls, ...blrCalls, ...nnlsCalls }))(
  '%s',
  (key, { make, rest, options, random, scales, power = 1, orderless, tuning }) => {
    if (tuning) beforeAll(() => changeTuning(tuning));
    const name = nameIn(key);
    const invoke = (fn) => (A, more, factor) => fn(A, ...rest(A?.dtype, factor), { ...options, ...more });
    const [sync, twin] = [invoke(rankwise[name]), invoke(rankwise[`${name}Async`])];
    const A = convert(make(), 'float64', 'row');

    const expectRefusal = async (input, more, type, code, message) => {
      expectError(() => sync(input, more), type, code, message);
      // The twin must reject, not throw.
      const promise = twin(input, more);
      await expect(promise).rejects.toMatchObject({ code, message: expect.stringContaining(message) });
    };

    test('refuses what is not a matrix', async () => {
      for (const bad of [undefined, null, 3, 'A', {}, () => {}])
        await expectRefusal(bad, {}, TypeError, 'ERR_INVALID_TYPE', 'must be a matrix');
      await expectRefusal([[1, 2], [3]], {}, RangeError, 'ERR_SHAPE', '[1] must have 2 entries');
      await expectRefusal([[1, '2']], {}, TypeError, 'ERR_INVALID_TYPE', '[0][1] must be a number');
      const gone = copy(A);
      structuredClone(gone.data, { transfer: [gone.data.buffer] });
      await expectRefusal(gone, {}, RangeError, 'ERR_SHAPE', 'transferred');
    });

    test('refuses bad options', async () => {
      await expectRefusal(A, { singal: 1 }, TypeError, 'ERR_INVALID_OPTION', "Did you mean 'signal'");
      await expectRefusal(A, { signal: 1 }, TypeError, 'ERR_INVALID_TYPE', 'signal must be an AbortSignal');
      await expectRefusal(
        A,
        { onProgress: 1 },
        TypeError,
        'ERR_INVALID_TYPE',
        'onProgress must be a function',
      );
      if (random)
        await expectRefusal(A, { seed: 0.5 }, RangeError, 'ERR_OUT_OF_RANGE', 'seed must be an integer');
    });

    test.each(layouts)('locates NaN and Infinity in %s, %s-major', async (dtype, order) => {
      for (const value of [Number.NaN, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY]) {
        const bad = convert(A, dtype, order);
        bad.data[order === 'row' ? 3 * A.cols + 7 : 7 * A.rows + 3] = value;
        await expectRefusal(bad, {}, RangeError, 'ERR_NOT_FINITE', `${value} at row 3, column 7`);
      }
    });

    test.each(layouts)(
      'keeps its input, its bits and its precision in %s, %s-major',
      async (dtype, order) => {
        const input = convert(A, dtype, order);
        const before = input.data.slice();
        const result = sync(input);
        expect(valuesOf(sync(input))).toEqual(valuesOf(result));
        expect(valuesOf(await twin(input))).toEqual(valuesOf(result));
        expect(input.data).toEqual(before);
        for (const part of partsOf(result)) {
          const data = part.data ?? part;
          expect([Int32Array, input.data.constructor]).toContain(data.constructor);
          expect(data.buffer).not.toBe(input.data.buffer);
          // Small scratch arrays share their buffers, so none of them may reach a result.
          expect([data.byteOffset, data.buffer.byteLength]).toEqual([0, data.byteLength]);
          if (part instanceof Matrix)
            expect([part.order, data.buffer.byteLength]).toEqual([
              'row',
              part.rows * part.cols * data.BYTES_PER_ELEMENT,
            ]);
        }
      },
    );

    test('takes every form of matrix', () => {
      const shared = new Float64Array(new SharedArrayBuffer(A.data.byteLength));
      shared.set(A.data);
      const forms = [
        A.toArray(),
        A.toArray().map((row) => Float64Array.from(row)),
        { data: A.data, shape: [A.rows, A.cols] },
        { data: A.data, dims: [A.rows, A.cols] },
        new MlMatrix(A.toArray()),
        Matrix.wrap(shared, A.rows, A.cols),
      ];
      for (const form of forms) expect(valuesOf(sync(form))).toEqual(valuesOf(sync(A)));
    });

    if (!orderless) {
      test("gives column-major results for order: 'col'", () => {
        const matrices = partsOf(sync(A, { order: 'col' })).filter((part) => part instanceof Matrix);
        expect(new Set(matrices.map((M) => M.order))).toEqual(new Set(['col']));
      });
    }

    if (random) {
      test('draws by its seed, which is 0 by default', () => {
        expect(valuesOf(sync(A, { seed: 0 }))).toEqual(valuesOf(sync(A)));
        expect(valuesOf(sync(A, { seed: 2 ** 40 }))).not.toEqual(valuesOf(sync(A)));
      });
    }

    test.each([
      ['float64', 1e150, 1e-9],
      ['float32', 1e15, 1e-2],
    ])('scales with its input in %s by %s either way', (dtype, range, margin) => {
      const measured = (factor) => {
        const result = sync(convert(copy(A, 'row', factor), dtype, 'row'), {}, factor);
        return convert(asMatrix(scales ? result[scales] : result), 'float64', 'row');
      };
      for (const factor of [range, 1 / range])
        expect(relativeError(measured(1), copy(measured(factor), 'row', factor ** -power))).toBeLessThan(
          margin,
        );
    });

    test('reports progress, the same from both twins', async () => {
      const [first, second] = [[], []];
      sync(A, { onProgress: (report) => first.push(report) });
      await twin(A, { onProgress: (report) => second.push(report) });
      expect(second).toEqual(first);
      expect(first.every(({ phase, done, total }) => phase.length > 0 && done >= 0 && done <= total)).toBe(
        true,
      );
      expect(first.at(-1).done).toBe(first.at(-1).total);
    });

    test('stops for its signal, before it starts and under way', async () => {
      const reason = new Error('enough');
      expect(() => sync(A, { signal: AbortSignal.abort(reason) })).toThrow(reason);
      const controller = new AbortController();
      const running = twin(A, { signal: controller.signal });
      controller.abort();
      await expect(running).rejects.toMatchObject({ name: 'AbortError' });
      const onProgress = () => {
        throw reason;
      };
      await expect(twin(A, { onProgress })).rejects.toBe(reason);
    });

    test('its twin leaves the event loop free', async () => {
      // Making the arguments runs kernels too, so it comes first.
      const args = [A, ...rest(A.dtype), options];
      await expectLoopLeftFree(
        () => rankwise[name](...args),
        () => rankwise[`${name}Async`](...args),
      );
    });
  },
);

describe('the check on the event loop fails for a twin that', () => {
  const A = calls.qr.make();
  const sync = () => rankwise.qr(A);

  test.each([
    ['waits a turn, and then blocks', () => setImmediate().then(sync), 'on the calling thread'],
    ['blocks, and then waits a turn', () => setImmediate(sync()), 'on the calling thread'],
    [
      'hands over some work, and blocks for the rest',
      () => rankwise.normAsync(A).then(sync),
      'on the calling thread',
    ],
    ['goes round the runners', () => setImmediate(), 'handed over'],
  ])('%s', async (_, twin, complaint) => {
    await expect(expectLoopLeftFree(sync, twin)).rejects.toThrow(complaint);
  });

  test('hands over its kernels, but settles before the loop has turned', async () => {
    const step = fill(Matrix.wrap([0], 1, 1), 0, 1);
    const twin = async () => void addon.submit(...step.call);
    await expect(expectLoopLeftFree(() => run(step), twin)).rejects.toThrow('the event loop turned');
  });
});

test.runIf(isGlibc)('no workspace is read unset: the bits are the same under MALLOC_PERTURB_', () => {
  const script = 'test/support/print-fingerprints.js';
  const [plain, ...perturbed] = ['0', '1', '128'].map((value) =>
    JSON.parse(execFileSync(process.execPath, [script], { env: { ...process.env, MALLOC_PERTURB_: value } })),
  );
  expect(new Set(Object.values(plain)).size).toBeGreaterThan(30);
  expect(perturbed).toEqual([plain, plain]);
});
