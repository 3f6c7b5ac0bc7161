// What the three streams share: refusing blocks, pipelines, merging and checkpoints.
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { Matrix, StreamingLstsq, StreamingPCA, StreamingQR } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { gaussian } from '../../bench/gallery.js';
import { expectError } from '../support/checks.js';
import { filled, long, ranges, rowsOf, sample } from './support.js';

const numbersOf = (result) => [...(result.R?.data ?? result.x ?? [...result.singularValues, ...result.mean])];
const near = (result) => numbersOf(result).map((value) => expect.closeTo(value, 10));

describe.each([StreamingQR, StreamingLstsq, StreamingPCA].map((Stream) => [Stream.name, Stream]))(
  '%s',
  (name, Stream) => {
    const sided = Stream === StreamingLstsq;
    const argumentsFor = (A) =>
      sided ? [A, Float64Array.from({ length: A.rows }, (_, i) => A.get(i, 0) ** 2 || 0)] : [A];
    const chunkOf = (A) => (sided ? argumentsFor(A) : A);
    const A = gaussian(long, 4);
    const chunks = [...ranges(long, [3000])].map(([from, to]) => chunkOf(rowsOf(A, from, to)));
    const expected = filled(Stream, A, [long], argumentsFor(A)[1]).toBytes();

    test('needs cols', () => {
      expectError(() => new Stream(), TypeError, 'ERR_INVALID_TYPE', /cols must be/);
      expectError(() => new Stream({ cols: 0 }), RangeError, 'ERR_OUT_OF_RANGE', /cols/);
      expectError(() => new Stream({ col: 2 }), TypeError, 'ERR_INVALID_OPTION', /Did you mean 'cols'/);
      expectError(() => new Stream({ cols: 70_000 }), RangeError, 'ERR_TOO_LARGE', /keeps a triangle/);
    });

    test.each([0, 5, 20_000])('is as it was after a bad or aborted block, at %i rows', async (rows) => {
      const [stream, twin] = [sample(Stream, rows), sample(Stream, rows)];
      const spoilt = (value) => {
        const X = gaussian(long, 4, 9);
        X.data[4 * (long - 1) + 2] = value;
        return argumentsFor(X);
      };
      expectError(
        () => stream.push(...spoilt(Number.NaN)),
        RangeError,
        'ERR_NOT_FINITE',
        /the block .* row 39999, column 2/,
      );
      await expect(stream.pushAsync(...spoilt(Infinity))).rejects.toThrow(/row 39999, column 2/);
      expectError(() => stream.push(...spoilt(1e308)), RangeError, 'ERR_OVERFLOW', /norm of all the rows/);
      expectError(
        () => stream.push(...argumentsFor(gaussian(2, 5))),
        RangeError,
        'ERR_SHAPE',
        /4 columns; received 2 × 5/,
      );
      expectError(
        () => stream.push(Buffer.from('1,2\n')),
        TypeError,
        'ERR_INVALID_TYPE',
        /bytes or text of a file/,
      );
      expectError(() => stream.push(null), TypeError, 'ERR_INVALID_TYPE', /the block/);
      for (const last of [1, long]) {
        const stop = new AbortController();
        const onProgress = ({ done }) => done >= last && stop.abort(new Error('enough'));
        expect(() => stream.push(...argumentsFor(A), { signal: stop.signal, onProgress })).toThrow('enough');
      }
      expect([stream.rows, stream.toBytes()]).toEqual([rows, twin.toBytes()]);
      for (const each of [stream, twin]) each.push(...argumentsFor(A));
      expect(stream.toBytes()).toEqual(twin.toBytes());
    });

    test('gives the same bits by Async calls, which keep their order', async () => {
      const stream = new Stream({ cols: 4 });
      const pushes = chunks.map((chunk) => stream.pushAsync(...(sided ? chunk : [chunk])));
      const [bytes, result] = [stream.toBytesAsync(), stream.resultAsync()];
      expectError(() => stream.push(...argumentsFor(A)), Error, 'ERR_BUSY', /middle of another call/);
      await Promise.all(pushes);
      expect([await bytes, numbersOf(await result)]).toEqual([expected, numbersOf(stream.result())]);
    });

    test('takes an async iterable that reuses its buffer', async () => {
      const [stream, buffer, seen] = [new Stream({ cols: 4 }), new Float64Array(4 * 2000), []];
      async function* source() {
        for (let first = 0; first < long; first += 2000) {
          buffer.set(A.data.subarray(4 * first, 4 * (first + 2000)));
          yield chunkOf(Matrix.wrap(buffer, 2000, 4));
        }
      }
      await stream.pushAll(source(), { onProgress: ({ done }) => seen.push(done) });
      expect([stream.toBytes(), seen.length, seen.at(-1)]).toEqual([expected, 20, long]);
    });

    test('leaves an iterable that has stalled when it is aborted', async () => {
      const [stream, stop] = [new Stream({ cols: 4 }), new AbortController()];
      async function* source() {
        yield chunks[0];
        stop.abort(new Error('enough'));
        await new Promise(() => {});
      }
      await expect(stream.pushAll(source(), { signal: stop.signal })).rejects.toThrow('enough');
      expect(stream.rows).toBe(3000);
      await expect(stream.pushAll(5)).rejects.toThrow(/must be an iterable/);
    });

    test('ends a pipeline, holds its source back, and answers meanwhile', async () => {
      const stream = new Stream({ cols: 4 });
      let [made, lead, answers] = [0, 0, 0];
      function* source() {
        for (const chunk of chunks) {
          lead = Math.max(lead, ++made - stream.rows / 3000);
          if (stream.rows > 0) answers += Number(numbersOf(stream.result()).every(Number.isFinite));
          yield chunk;
        }
      }
      await pipeline(Readable.from(source(), { highWaterMark: 1 }), stream);
      expect(stream.toBytes()).toEqual(expected);
      expect(lead).toBeLessThanOrEqual(4);
      expect(answers).toBeGreaterThan(8);
    });

    test('fails a pipeline at a bad block, and keeps those before it', async () => {
      const stream = new Stream({ cols: 4 });
      const bad = chunkOf(Matrix.from([[1, 2, Number.NaN, 4]]));
      await expect(pipeline(Readable.from([chunks[0], bad, chunks[1]]), stream)).rejects.toThrow(
        /NaN at row 0, column 2/,
      );
      await stream.pushAll(chunks.slice(1));
      expect(stream.toBytes()).toEqual(expected);
    });

    test('has every block after a pipeline that does not end it', async () => {
      const [fed, piped] = [new Stream({ cols: 4 }), new Stream({ cols: 4 })];
      await pipeline(chunks, fed, { end: false });
      expect(fed.toBytes()).toEqual(expected);
      await pipeline(Readable.from(chunks), piped, { end: false });
      expect(piped.rows).toBeLessThan(long);
      for (const early of [() => piped.result(), () => piped.toBytes(), () => fed.merge(piped)])
        expect(early).toThrow(/still taking its source's last block/);
      expect(await piped.toBytesAsync()).toEqual(expected);
      expect(piped.toBytes()).toEqual(expected);
    });

    test('gives an Async call the blocks written before it, and no others', async () => {
      const [stream, sum] = [new Stream({ cols: 4 }), new Stream({ cols: 4 })];
      for (const chunk of chunks) stream.write(chunk);
      const [bytes, merged] = [stream.toBytesAsync(), sum.mergeAsync(stream)];
      stream.write(chunks[0]);
      expect([await bytes, (await merged).rows]).toEqual([expected, long]);
    });

    test('merges the rows that the other had when it was asked', async () => {
      const [stream, other] = [new Stream({ cols: 4 }), Stream.fromBytes(expected)];
      const calls = [stream.pushAsync(...argumentsFor(A)), stream.mergeAsync(other)];
      other.push(...argumentsFor(A));
      await Promise.all([...calls, other.mergeAsync(stream)]);
      expect([stream.rows, other.rows]).toEqual([2 * long, 4 * long]);
    });

    test('has no block still to land once a pipeline has failed', async () => {
      const stream = new Stream({ cols: 4 });
      const source = new Readable({ objectMode: true, read() {} });
      const big = chunkOf(gaussian(300_000, 4));
      source.push(big);
      source.once('data', () => setImmediate(() => source.destroy(new Error('lost'))));
      await expect(pipeline(source, stream)).rejects.toThrow('lost');
      const { rows } = stream;
      await stream.pushAsync(...argumentsFor(A));
      expect(stream.rows).toBe(rows + long);
    });

    test.each([
      [0, 0],
      [0, 9],
      [2, 1],
      [2, 3],
      [9, 0],
      [20_000, 2],
      [3, 20_000],
      [30_000, 30_000],
    ])('merges %i rows with %i', async (a, b) => {
      const shard = (from, to) =>
        filled(Stream, rowsOf(X, from, to), [long], argumentsFor(rowsOf(X, from, to))[1]);
      const X = gaussian(a + b + 8, 4);
      const [stream, other, twin] = [shard(0, a), shard(a, a + b), shard(0, a)];
      const before = other.toBytes();
      expect([stream.merge(other), await twin.mergeAsync(other)]).toEqual([stream, twin]);
      expect([stream.rows, twin.toBytes(), other.toBytes()]).toEqual([a + b, stream.toBytes(), before]);
      stream.push(...argumentsFor(rowsOf(X, a + b)));
      expect(numbersOf(stream.result())).toEqual(near(shard(0, X.rows).result()));
    });

    test('mergeAsync waits for the pushes that the other has queued', async () => {
      const [stream, other] = [new Stream({ cols: 4 }), new Stream({ cols: 4 })];
      const pushes = [other.pushAsync(...argumentsFor(A)), other.pushAsync(...argumentsFor(A))];
      await Promise.all([stream.mergeAsync(other), ...pushes]);
      expect(stream.rows).toBe(2 * long);
    });

    test('merges only with another of its kind and width', () => {
      const stream = sample(Stream, 9);
      const Other = sided ? StreamingQR : StreamingLstsq;
      for (const other of [sample(Other, 9), {}, undefined])
        expectError(() => stream.merge(other), TypeError, 'ERR_INVALID_TYPE', `must be a ${name}`);
      expectError(() => stream.merge(sample(Stream, 9, 5)), RangeError, 'ERR_SHAPE', /4 columns; received 5/);
      expectError(() => stream.merge(stream), TypeError, 'ERR_INVALID_OPTION', /twice/);
      expect(stream.rows).toBe(9);
    });

    test.each([0, 2, 5, long])('goes on from a checkpoint of %i rows', async (rows) => {
      const stream = sample(Stream, rows);
      const bytes = stream.toBytes();
      expect(bytes.length).toBeLessThan(300);
      const unaligned = Buffer.concat([Buffer.alloc(1), bytes]).subarray(1);
      for (const restored of [Stream.fromBytes(unaligned), await Stream.fromBytesAsync(bytes.buffer)]) {
        expect([restored.constructor, restored.rows, restored.cols, restored.toBytes()]).toEqual([
          Stream,
          rows,
          4,
          bytes,
        ]);
        const whole = sample(Stream, rows);
        for (const each of [whole, restored]) await each.pushAll(chunks);
        expect(numbersOf(restored.result())).toEqual(near(whole.result()));
      }
    });

    test('refuses a checkpoint with any bit flipped, cut anywhere, or added to', () => {
      const bytes = Buffer.from(sample(Stream, 50).toBytes());
      const refused = (damaged) =>
        expectError(
          () => Stream.fromBytes(damaged),
          RangeError,
          'ERR_FILE_FORMAT',
          /damaged|not a checkpoint/,
        );
      for (let at = 0; at < bytes.length; at++) {
        refused(bytes.subarray(0, at));
        for (let bit = 0; bit < 8; bit++)
          refused(bytes.map((byte, i) => (i === at ? byte ^ (1 << bit) : byte)));
      }
      refused(Buffer.concat([bytes, Buffer.alloc(8)]));
      expectError(() => Stream.fromBytes('text'), TypeError, 'ERR_INVALID_TYPE', /Uint8Array/);
    });

    test('refuses a newer version, another class, and nonsense under a valid checksum', () => {
      const resealed = (change) => {
        const bytes = Buffer.from(sample(Stream, 50).toBytes());
        change(bytes);
        bytes.writeUInt32LE(crc32(bytes.subarray(0, -4)), bytes.length - 4);
        return () => Stream.fromBytes(bytes);
      };
      const refused = (action, message) => expectError(action, RangeError, 'ERR_FILE_FORMAT', message);
      refused(
        resealed((bytes) => bytes.writeUInt32LE(3, 8)),
        /version 3, and this release reads up to version 2; upgrade/,
      );
      refused(
        () => Stream.fromBytes(sample(sided ? StreamingQR : StreamingLstsq, 9).toBytes()),
        `, not of a ${name}`,
      );
      refused(
        resealed((bytes) => bytes.writeDoubleLE(Number.NaN, 120)),
        /not finite/,
      );
      refused(
        resealed((bytes) => bytes.writeDoubleLE(50.5, 32)),
        /header is not valid/,
      );
      const property = fc.property(
        fc.constantFrom(12, 16, 20, 24, 28),
        fc.integer({ min: 6, max: 2 ** 32 - 1 }),
        (at, word) =>
          refused(
            resealed((bytes) => bytes.writeUInt32LE(word, at)),
            /damaged/,
          ),
      );
      fc.assert(property, { seed: 5 });
    });
  },
);

test('the first block settles the right-hand sides, unless it is refused', () => {
  const stream = new StreamingLstsq({ cols: 2 });
  expectError(
    () => stream.push([1, 2], [[1, Number.NaN]]),
    RangeError,
    'ERR_NOT_FINITE',
    /^b .* row 0, column 1/,
  );
  expectError(() => stream.push([1, 2]), TypeError, 'ERR_INVALID_TYPE', /^b must be/);
  expectError(() => stream.push([1, 2], [1, 2]), RangeError, 'ERR_SHAPE', /b must have 1 entries/);
  stream.push([1, 2], [[1, 2, 3]]);
  expectError(
    () => stream.push([1, 2], 3),
    RangeError,
    'ERR_SHAPE',
    /a matrix of 3 columns, as before; received a vector/,
  );
  expectError(
    () => stream.merge(sample(StreamingLstsq, 3, 2)),
    RangeError,
    'ERR_SHAPE',
    /3 columns; received a vector/,
  );
  expect(StreamingLstsq.fromBytes(stream.toBytes()).result().x.cols).toBe(3);
});

test('a checkpoint laid out as docs/reference/streams.md gives version 1 opens', () => {
  const written = (words, numbers) => {
    const parts = [
      Buffer.from('RWSTREAM'),
      ...[Uint32Array.from(words), Float64Array.from(numbers)].map(({ buffer }) => Buffer.from(buffer)),
    ];
    return Buffer.concat([...parts, Buffer.from(Uint32Array.of(crc32(Buffer.concat(parts))).buffer)]);
  };
  // The rows (0, 0), (0, 2), (2, 4) and (2, 6): the mean is (1, 3), and R is [2, 4; 0, 2].
  const summary = [4, 1, 3, 0, 0, 2, 4, 2];
  const model = StreamingPCA.fromBytes(written([1, 2, 2, 0, 1, 0], summary)).result();
  expect([model.mean, model.singularValues[0]]).toEqual([
    Float32Array.of(1, 3),
    expect.closeTo(2 + 2 * Math.SQRT2, 5),
  ]);
  const fit = StreamingLstsq.fromBytes(written([1, 1, 1, 1, 0, 1], summary)).result();
  expect([...fit.x, fit.residualNorm ** 2]).toEqual([2.5, 6].map((value) => expect.closeTo(value, 12)));
  const { R } = StreamingQR.fromBytes(written([1, 0, 3, 0, 0, 0], [2, 1, 0, 2, 4, 3, 5])).result();
  expect(R.toArray()).toEqual([
    [1, 2, 3],
    [0, 4, 5],
  ]);
});
