// Who waits for whom among async calls. Orders and counts show it, and not the clock.
import { getEventListeners, once } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { tableFromArrays } from 'apache-arrow';
import fc from 'fast-check';
import {
  info,
  lstsqAsync,
  matmul,
  matmulAsync,
  normAsync,
  qrAsync,
  readMatrixAsync,
  StreamingQR,
  svd,
  svdAsync,
  writeMatrix,
} from 'rankwise';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { admit } from '#lib/kernels/admission.js';
import { tuning } from '#lib/kernels/tuning.js';
import { gaussian } from '../../bench/gallery.js';
import { toSparse } from '../support/checks.js';
import { fingerprint } from '../support/fingerprint.js';

const [small, large, huge] = [gaussian(20, 6), gaussian(700, 700), gaussian(2000, 2000)];
const counts = () => [info().running, info().waiting];

/** The indices of the calls, in the order in which they settle. */
async function orderOf(calls) {
  const order = [];
  await Promise.allSettled(calls.map((call, k) => call.finally(() => order.push(k))));
  return order;
}

afterEach(() => expect(counts()).toEqual([0, 0]));

test('equal calls run one at a time, and a small one passes them', async () => {
  const calls = [0, 1, 2, 3].map((seed) => qrAsync(huge, { seed }));
  expect(counts()).toEqual([1, 3]);
  expect(await orderOf([...calls, qrAsync(small)])).toEqual([4, 0, 1, 2, 3]);
});

test('a large A behind a small b counts as large', async () => {
  const b = gaussian(2000, 1).data;
  expect(await orderOf([lstsqAsync(huge, b), lstsqAsync(huge, b), lstsqAsync(gaussian(2000, 2), b)])).toEqual(
    [2, 0, 1],
  );
});

test('a quick call passes slow ones of its own size, but only a few run at once', async () => {
  expect((await orderOf([svdAsync(large), svdAsync(large), normAsync(large)]))[0]).toBe(2);
  const calls = [1, 2, 3, 4, 5].map((rank) => svdAsync(small, { rank }));
  expect(counts()).toEqual([tuning.callsPerSize, 5 - tuning.callsPerSize]);
  await Promise.all(calls);
});

test('waiting calls reject before the event loop turns, and share one listener', async () => {
  const controller = new AbortController();
  const first = svdAsync(large);
  const others = [large, small].flatMap((A) =>
    Array.from({ length: 30 }, () => svdAsync(A, { signal: controller.signal })),
  );
  const last = svdAsync(large);
  expect(getEventListeners(controller.signal, 'abort')).toHaveLength(1);
  controller.abort(new Error('gone'));
  const outcomes = await Promise.race([Promise.allSettled(others), setImmediate([])]);
  expect(outcomes.map(({ reason }) => reason.message)).toEqual(Array(60).fill('gone'));
  expect([counts(), getEventListeners(controller.signal, 'abort')]).toEqual([[1, 1], []]);
  expect(fingerprint(await last)).toBe(fingerprint(await first));
});

test.each(['pushAsync', 'write'])(
  'so does a call on a stream behind %s, and the rest keep their order',
  async (method) => {
    const [stream, controller] = [new StreamingQR({ cols: 700 }), new AbortController()];
    const before = [stream[method](large), stream[method](large)];
    const dropped = stream.pushAsync(large, { signal: controller.signal });
    const rows = stream.resultAsync().then(() => stream.rows);
    controller.abort();
    expect(await Promise.race([dropped.catch(({ name }) => name), setImmediate('still waiting')])).toBe(
      'AbortError',
    );
    expect(await rows).toBe(1400);
    await Promise.all(before);
  },
);

test('a stream that is destroyed, and a call on it that is then aborted, leave no rejection unhandled', async () => {
  const [stream, controller] = [new StreamingQR({ cols: 700 }), new AbortController()];
  for (let i = 0; i < 3; i++) stream.write(large);
  const result = stream.resultAsync({ signal: controller.signal });
  stream.destroy();
  controller.abort();
  await Promise.all([expect(result).rejects.toThrow(/aborted/), once(stream, 'close')]);
  await setImmediate();
});

test('reads, and calls that must copy their input, queue before they allocate', async () => {
  const bytes = writeMatrix(null, large, { gzip: true });
  const resizable = new Float64Array(new ArrayBuffer(8e5, { maxByteLength: 8e5 }));
  const slice = vi.spyOn(resizable, 'slice');
  const calls = [0, 1, 2].flatMap(() => [readMatrixAsync(bytes), normAsync(resizable)]);
  expect([counts(), slice.mock.calls.length]).toEqual([[2, 4], 1]);
  await Promise.all(calls);
});

test('operators that await calls of their own size never fill every place', async () => {
  const A = gaussian(40, 40);
  const operator = {
    rows: 40,
    cols: 40,
    applyAsync: (X) => matmulAsync(A, X),
    applyTransposeAsync: (X) => matmulAsync(A.T, X),
  };
  const found = await Promise.all([1, 2, 3, 4, 5, 6, 7, 8].map((rank) => svdAsync(operator, { rank })));
  for (const { s } of found) expect(s[0] / svd(A).s[0]).toBeCloseTo(1, 3);
});

test('whoever comes and goes, the places are never overfilled, never idle, and taken in order', () => {
  const event = fc.oneof(fc.record({ kind: fc.nat(4) }), fc.record({ leaver: fc.nat() }));
  fc.assert(
    fc.property(fc.array(event, { maxLength: 80, size: 'max' }), (events) => {
      const calls = [];
      for (const { kind, leaver } of events) {
        if (kind === undefined) calls.splice(leaver % (calls.length || 1), 1)[0]?.leave();
        else {
          const call = { kind };
          call.leave = admit(`${kind}`, 100, () => Object.assign(call, { runs: true }));
          calls.push(call);
        }
        const eldest = calls.filter((call) => calls.find((other) => other.kind === call.kind) === call);
        const running = calls.filter((call) => call.runs);
        expect(running.length).toBe(Math.min(tuning.callsPerSize, eldest.length));
        expect(running.every((call) => eldest.includes(call))).toBe(true);
      }
      for (const call of calls) call.leave();
    }),
    { seed: 1 },
  );
});

describe('a large input is converted in slices, with the bits of the sync call', () => {
  const [m, n] = [3001, 211];
  const A = gaussian(m, n);
  const rows = A.toArray();
  const columns = A.T.toArray().map((column, j) => [`c${j}`, Float64Array.from(column)]);
  const integers = Int32Array.from(rows.flat(), (value) => 100 * value);

  test.each([
    ['rows', rows],
    [
      'a few long rows',
      A.T.toArray()
        .slice(0, 3)
        .map((row) => Array(70).fill(row).flat()),
    ],
    ['an Arrow table', tableFromArrays(Object.fromEntries(columns))],
    ['a tensor of integers', { data: integers, shape: [m, n] }],
    ['a layout of integers', { data: integers, rows: m, cols: n }],
    ['an ml-matrix', { rows: m, columns: n, get: (i, j) => rows[i][j] }],
    ['the parts of a sparse matrix', { ...toSparse(A) }],
  ])('%s', async (_, input) => {
    const x = gaussian(input[0]?.length ?? n, 1);
    let [turns, isOpen] = [0, true];
    // B is read once A has been.
    const B = {
      ...x,
      get data() {
        isOpen = false;
        return x.data;
      },
    };
    const counting = (async () => {
      for (; isOpen; turns++) await setImmediate();
    })();
    const product = await matmulAsync(input, B);
    await counting;
    expect(turns).toBeGreaterThanOrEqual(Math.floor((m * n) / tuning.sliceLength) - 1);
    expect(fingerprint(product)).toBe(fingerprint(matmul(input, x)));
  });

  test.each([
    ['a vector', (data) => data],
    ['a tensor', (data) => ({ data, shape: [m, n] })],
    ['sparse indices', (indices) => ({ rows: 1, cols: 9, indptr: [0, m * n], indices, data: A.data })],
  ])('and %s that shrinks meanwhile is refused', async (_, formOf) => {
    const buffer = new ArrayBuffer(4 * m * n, { maxByteLength: 4 * m * n });
    const call = normAsync(formOf(new Int32Array(buffer)));
    buffer.resize(4e5);
    await expect(call).rejects.toThrow('transferred or shrunk');
  });

  test('and a fault in a late slice is named', async () => {
    const faulty = rows.with(2900, rows[2900].with(200, null));
    await expect(normAsync(faulty)).rejects.toThrow('A[2900][200] must be a number');
  });
});
