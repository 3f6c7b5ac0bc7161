// Weights and forgetting, against the same calls on all the rows at once.
import fc from 'fast-check';
import { lstsq, pca, qr, StreamingLstsq, StreamingPCA, StreamingQR } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { gaussian } from '../../bench/gallery.js';
import { expectAll, normals, uniforms } from '../models/support.js';
import { expectError } from '../support/checks.js';
import { chunkings, long, ranges, rowsOf } from './support.js';

const cols = 5;
const A = gaussian(long, cols, 1).scale({ cols: [1, 2, 3, 4, 5] });
const b = normals(long, 2);
const given = uniforms(long, 3).map((value) => (value < 0.1 ? 0 : value));
const aged = (rows, forget) => given.slice(0, rows).map((weight, i) => weight * forget ** (rows - 1 - i));

function pushed(stream, from, to, lengths = [long]) {
  for (const [start, end] of ranges(to - from, lengths)) {
    const [i, j] = [from + start, from + end];
    const sides = stream instanceof StreamingLstsq ? [b.subarray(i, j)] : [];
    stream.push(rowsOf(A, i, j), ...sides, { weights: given.subarray(i, j) });
  }
  return stream;
}

const ofPca = (model) => [
  model.explainedVariance.slice(0, 2),
  model.mean,
  model.scale,
  model.singularValues.slice(0, 2),
];

describe.each(
  [
    [
      StreamingQR,
      (stream) => [stream.result().R],
      (X, weights) => [qr(X.scale({ rows: weights.map(Math.sqrt) })).R],
    ],
    [
      StreamingLstsq,
      (stream) => [stream.result().x, [stream.result().residualNorm + 1]],
      (X, weights) => {
        const { x, residualNorm } = lstsq(X, b.subarray(0, X.rows), { weights });
        return [x, [residualNorm + 1]];
      },
    ],
    [
      StreamingPCA,
      (stream) => ofPca(stream.result({ scale: true })),
      (X, weights) => ofPca(pca(X, { scale: true, weights })),
    ],
  ].map((row) => [row[0].name, ...row]),
)('%s', (_, Stream, found, wanted) => {
  const expectRight = (stream, rows, forget) => {
    const expected = wanted(rowsOf(A, 0, rows), aged(rows, forget));
    expect(stream.rows).toBe(rows);
    for (const [i, part] of found(stream).entries()) expectAll(part, expected[i], 1e-10);
  };

  describe.each([1, 0.9999, 0.9])('with forget %f', (forget) => {
    const open = () => new Stream({ cols, forget });

    test.each([4, 300, long])('gives the answer for %i weighted rows', (rows) =>
      expectRight(pushed(open(), 0, rows), rows, forget),
    );

    test('has the same bits however the rows are cut', () => {
      const whole = pushed(open(), 0, long).toBytes();
      fc.assert(
        fc.property(
          chunkings,
          (lengths) => Buffer.compare(pushed(open(), 0, long, lengths).toBytes(), whole) === 0,
        ),
        { seed: 1, numRuns: 3 },
      );
    });

    test.each([
      [3, 4],
      [3, 300],
      [20_000, 20_002],
      [17_000, long],
    ])('goes on from a checkpoint at row %i, or by a merge, up to %i', (cut, rows) => {
      expectRight(pushed(Stream.fromBytes(pushed(open(), 0, cut).toBytes()), cut, rows), rows, forget);
      const later = pushed(open(), cut, rows);
      for (const other of [later, Stream.fromBytes(later.toBytes())])
        expectRight(pushed(open(), 0, cut).merge(other), rows, forget);
    });
  });

  test('takes weights in chunks, and a number for one row', async () => {
    const stream = new Stream({ cols });
    const chunk = (row, i) => ({
      block: row,
      weights: given[i],
      ...(Stream === StreamingLstsq && { b: b[i] }),
    });
    await stream.pushAll(rowsOf(A, 0, 20).toArray().map(chunk));
    expectRight(stream, 20, 1);
  });

  test('refuses bad weights, and loses nothing', () => {
    const stream = pushed(new Stream({ cols, forget: 0.9 }), 0, 50);
    const push = (weights) => () =>
      stream.push(rowsOf(A, 0, 2), ...(Stream === StreamingLstsq ? [[1, 2]] : []), { weights });
    expectError(
      push([1]),
      RangeError,
      'ERR_SHAPE',
      'weights must have 2 entries, one for each row of the block',
    );
    expectError(push([1, Number.NaN]), RangeError, 'ERR_OUT_OF_RANGE', 'weights[1]');
    expectError(push([1, 1e308]), RangeError, 'ERR_OVERFLOW', 'the sum of the weights');
    expectError(
      () => stream.merge(new Stream({ cols })),
      TypeError,
      'ERR_INVALID_OPTION',
      'forget must be 0.9',
    );
    expectError(
      () => new Stream({ cols, forget: 0 }),
      RangeError,
      'ERR_OUT_OF_RANGE',
      'forget must be a number above 0',
    );
    expectRight(stream, 50, 0.9);
  });
});

test('the standard errors of a stream that forgets match the scatter of its solutions', () => {
  const stream = new StreamingLstsq({ cols: 2, forget: 0.98 });
  const errors = Array.from({ length: 400 }, (_, round) => {
    // The true solution is 0, and 300 rows leave nothing of the last round.
    stream.push(gaussian(300, 2, round), normals(300, 1000 + round));
    const { x, standardErrors } = stream.result({ standardErrors: true });
    return x[0] / standardErrors[0];
  });
  expect(Math.abs(Math.hypot(...errors) / Math.sqrt(errors.length) - 1)).toBeLessThan(0.15);
});

test('a stream that forgets follows a change', () => {
  const stream = new StreamingLstsq({ cols: 1, forget: 0.99 });
  const x = A.slice({ cols: [0, 1] });
  for (const slope of [1e6, 3])
    stream.push(
      x,
      x.toArray().map(([value]) => slope * value),
    );
  expect(stream.result().x[0]).toBeCloseTo(3, 12);
});

test('standard errors count the rows that have a weight', () => {
  const stream = pushed(new StreamingLstsq({ cols }), 0, long);
  expectAll(
    stream.result({ standardErrors: true }).standardErrors,
    lstsq(A, b, { weights: given, standardErrors: true }).standardErrors,
    1e-11,
  );
});

test('only a stream with weights needs the second version of the checkpoint', () => {
  const plain = new StreamingQR({ cols });
  plain.push(A);
  expect([plain, pushed(new StreamingQR({ cols }), 0, 9)].map((stream) => stream.toBytes()[8])).toEqual([
    1, 2,
  ]);
});
