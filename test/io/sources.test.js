import { createReadStream } from 'node:fs';
import { PassThrough, Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readMatrix, readMatrixAsync } from '../../lib/io/read-matrix.js';
import { writeMatrix } from '../../lib/io/write-matrix.js';
import { expectRefusal, inChunks, mtx, npy, save } from './files.js';

const rows = Array.from({ length: 30_000 }, (_, i) => [i, Math.sin(i), -i / 7]);
const entries = Buffer.from(Float64Array.from(rows.flat()).buffer);

test.each(
  ['npy', 'mtx', 'csv'].flatMap((format) => [
    [format, false],
    [format, true],
  ]),
)('%s (gzip: %s) is the same from every source', async (format, gzip) => {
  const plain = writeMatrix(null, rows, { format });
  const bytes = gzip ? gzipSync(plain) : plain;
  const path = save(bytes);
  const files = [readMatrix(path), readMatrix(bytes), readMatrix(Uint8Array.from(bytes).buffer)];
  for (const source of [
    path,
    bytes,
    createReadStream(path),
    new Blob([bytes]).stream(),
    inChunks(bytes, 1001),
    Readable.from([bytes]),
  ])
    files.push(await readMatrixAsync(source));
  for (const { matrix } of files) {
    const { buffer, byteOffset, byteLength } = matrix.data;
    expect(entries.equals(Buffer.from(buffer, byteOffset, byteLength))).toBe(true);
  }
});

test('floats that lie aligned in a buffer are not copied', async () => {
  const bytes = writeMatrix(null, [[1, 2]]);
  expect(readMatrix(bytes).matrix.data.buffer).toBe(bytes.buffer);
  expect((await readMatrixAsync(bytes.buffer)).matrix.data.buffer).toBe(bytes.buffer);
  const odd = Uint8Array.from([0, ...bytes]).subarray(1);
  expect(readMatrix(odd).matrix.toArray()).toEqual([[1, 2]]);
});

test('gzip members are joined, and damage is noticed', async () => {
  const members = Buffer.concat([gzipSync('1,2\n3,'), gzipSync('4\n')]);
  expect((await readMatrixAsync(inChunks(members, 3))).matrix.toArray().join(';')).toBe('1,2;3,4');
  for (const format of ['csv', 'npy']) {
    const whole = gzipSync(writeMatrix(null, rows, { format }));
    await expectRefusal(whole.subarray(0, -3), /gzip data is cut short/);
    whole[whole.length - 6] ^= 1;
    await expectRefusal(whole, /gzip data is damaged/);
  }
});

test.each([
  ['.npy', npy('<f8', '60000, 60000', Buffer.alloc(80))],
  ['Matrix Market', Buffer.from(mtx('coordinate real general', '9 9 2000000000', '1 1 1'))],
])('a stream of %s that promises gigabytes is refused without allocating them', async (_, bytes) => {
  for (const source of [inChunks(bytes, 7), inChunks(gzipSync(bytes), 7)]) {
    const before = process.memoryUsage().arrayBuffers;
    await expect(readMatrixAsync(source)).rejects.toThrow(/promises/);
    expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(1e7);
  }
});

test('a stream may give strings, or reuse its buffer', async () => {
  async function* reusing() {
    const chunk = Buffer.alloc(4);
    for (const text of ['1,2\n', '3,4\n']) yield chunk.fill(text);
  }
  for (const source of [reusing(), Readable.from(['1,', '2\n3,4'])])
    expect((await readMatrixAsync(source)).matrix.toArray().join(';')).toBe('1,2;3,4');
  await expect(readMatrixAsync(Readable.from([[1, 2]]))).rejects.toThrow(/each chunk/);
  expect(() => readMatrix(reusing())).toThrow(/in readMatrixAsync a stream/);
});

test("a stream's own error comes through, and no part passes for the whole", async () => {
  const stream = new PassThrough();
  stream.write('1,2\n3,4\n');
  const reading = readMatrixAsync(stream);
  setImmediate(() => stream.destroy(new Error('the line went dead')));
  await expect(reading).rejects.toThrow('the line went dead');
});

test('an abort ends the wait for a silent stream, and bad content releases a stream', async () => {
  const [silent, bad] = [new PassThrough(), new PassThrough()];
  await expect(readMatrixAsync(silent, { signal: AbortSignal.timeout(10) })).rejects.toThrow(/timeout/);
  expect(silent.destroyed).toBe(true);
  bad.write('MATLAB 5.0 MAT'.padEnd(100));
  await expect(readMatrixAsync(bad)).rejects.toThrow(/MATLAB/);
  await expect.poll(() => bad.destroyed).toBe(true);
});

test('a stream that is always ready does not starve the event loop', async () => {
  const controller = new AbortController();
  async function* endless() {
    setImmediate(() => controller.abort(new Error('the loop turned')));
    for (;;) yield '1,2\n';
  }
  await expect(readMatrixAsync(endless(), { signal: controller.signal })).rejects.toThrow('the loop turned');
});
