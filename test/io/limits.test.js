// What an upload may cost, and what a killed write leaves.
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { Matrix, readMatrix, readMatrixAsync, writeMatrix, writeMatrixAsync } from 'rankwise';
import { describe, expect, test } from 'vitest';
import { gaussian } from '../../bench/gallery.js';
import { toSparse } from '../support/checks.js';
import { isUnix } from '../support/platform.js';
import { folder } from './files.js';

const ways = [
  ['a sync read', async (bytes, options) => readMatrix(bytes, options)],
  ['an async read', readMatrixAsync],
  ['a stream', (bytes, options) => readMatrixAsync(Readable.from([bytes]), options)],
];
const tooLarge = (message) => ({ code: 'ERR_TOO_LARGE', message: expect.stringMatching(message) });
const npyHeader = (rows, cols) =>
  Buffer.from(
    `\x93NUMPY\x01\0v\0${`{'descr': '<f8', 'fortran_order': False, 'shape': (${rows}, ${cols}), }`.padEnd(117)}\n`,
    'latin1',
  );
/** `head`, and then 500 MB of `text` in under a megabyte. */
const bomb = (head, text) =>
  Buffer.concat([gzipSync(head), ...Array(50).fill(gzipSync(Buffer.alloc(1e7, text)))]);

describe.each(ways)('%s', (way, read) => {
  const A = gaussian(2000, 100);

  test.each([
    ['npy', A, 1.6e6, 3.3e6],
    ['mtx', A, 1.6e6, 2.1e6],
    ['mtx', toSparse(A), 6.4e6, 7.7e6],
    ['csv', A, 3.2e6, 3.3e6],
  ])('of %s is held to maxBytes, compressed or not', async (format, M, least, enough) => {
    for (const gzip of [false, true]) {
      const bytes = writeMatrix(null, M, { format, gzip });
      await expect(read(bytes, { maxBytes: least - 1 })).rejects.toMatchObject(
        tooLarge(`maxBytes allows ${least - 1} bytes`),
      );
      expect((await read(bytes, { maxBytes: enough })).matrix.get(1999, 99)).toBe(A.get(1999, 99));
    }
  });

  test.each([
    ['a header beyond the limit', bomb(npyHeader(6250, 1e4), '\0'), /6250 × 10000 matrix/],
    ['rows without end', bomb('a,b\n', '1,2\n'), /this table/],
    ['labels without end', bomb('a,b\n', 'name,2.5,\n'), /this table/],
    ['blank lines without end', bomb('a,b\n1,2\n', '\n'), /the opening rows/],
    [
      'entries without end',
      bomb('%%MatrixMarket matrix coordinate pattern general\n9 9 100000000\n', '1 1\n'),
      /9 × 9/,
    ],
  ])('of gzip with %s stops early', async (_, bytes, message) => {
    let taken = 0;
    const onProgress = ({ done }) => {
      taken = done;
    };
    await expect(read(bytes, { maxBytes: 2e7, onProgress })).rejects.toMatchObject(tooLarge(message));
    // A stream reports its one chunk whole.
    if (way !== 'a stream') expect(taken).toBeLessThan(bytes.length / 2);
  });

  test('refuses rows out of all proportion, unless maxBytes allows them', async () => {
    const file = (rows) => Buffer.from(`%%MatrixMarket matrix coordinate real general\n${rows} 3 1\n1 1 1\n`);
    await expect(read(file(2e8))).rejects.toMatchObject(
      tooLarge(/800 MB.*may take 134 MB.*maxBytes: 800000044/),
    );
    expect((await read(file(1e7))).matrix.rows).toBe(1e7);
    expect((await read(file(34e6), { maxBytes: Infinity })).matrix.rows).toBe(34e6);
  });
});

test('a header that its gzip data could never fill is refused at once', async () => {
  for (const [, read] of ways.slice(0, 2))
    await expect(read(bomb(npyHeader(1e4, 1e4), '\0'))).rejects.toThrow(
      'more than the compressed data can hold',
    );
});

test('a long row of JSON is refused before its numbers fill the heap', () => {
  const row = Buffer.from(`[[${'1,'.repeat(4e6)}1]]`);
  expect(() => readMatrix(row, { maxBytes: 1e8 })).toThrow('reading the row on line 1');
});

test('the copy for `columns` counts, and blank lines are refused with no option', () => {
  const bytes = writeMatrix(null, gaussian(100, 10));
  expect(() => readMatrix(bytes, { maxBytes: 9000, exclude: [0] })).toThrow('reading these columns');
  expect(readMatrix(bytes, { maxBytes: 9000, columns: [0] }).matrix.cols).toBe(1);
  expect(() => readMatrix(bomb('\n', '\n'))).toThrow('a file with so little in it');
});

test.each([0, -1, Number.NaN, '5'])('maxBytes: %j is refused', (maxBytes) => {
  expect(() => readMatrix(Buffer.from('1'), { maxBytes })).toThrow(/maxBytes must be a positive number/);
});

test('a sync read takes gzip in any number of members, with padding after them', () => {
  const A = gaussian(300, 100);
  const bytes = writeMatrix(null, A);
  const cuts = fc.array(fc.oneof(fc.nat(bytes.length), fc.constantFrom(0, 2 ** 16, 2 ** 17)), {
    maxLength: 5,
  });
  fc.assert(
    fc.property(cuts, fc.constantFrom(0, 1, 1e5), fc.constantFrom(0, 6), (at, padding, level) => {
      const ends = [...at.sort((a, b) => a - b), bytes.length];
      const members = ends.map((end, k) => gzipSync(bytes.subarray(ends[k - 1] ?? 0, end), { level }));
      const { matrix } = readMatrix(Buffer.concat([...members, Buffer.alloc(padding)]));
      expect(Buffer.from(writeMatrix(null, matrix)).equals(bytes)).toBe(true);
    }),
    { seed: 1, numRuns: 40 },
  );
});

test.each([
  ['one list', 'json', () => `[${'1,'.repeat(2e7)}1]`],
  ['one row', 'json', () => `[[${'1,'.repeat(2e7)}1]]`],
  [
    'records with much text',
    'jsonl',
    () => Array.from({ length: 5e5 }, (_, i) => `{"text":"${'word '.repeat(30)}${i}","v":[1,2]}\n`).join(''),
  ],
])('the process grows by less than maxBytes on %s of JSON', (_, format, text) => {
  const path = join(folder, `large.${format}.gz`);
  fs.writeFileSync(path, gzipSync(text(), { level: 1 }));
  const code = `const { readMatrixAsync } = require('rankwise'), before = process.memoryUsage.rss();
    const report = ({ code }) => console.log(JSON.stringify([code, peak - before]));
    let peak = before;
    const onProgress = () => (peak = Math.max(peak, process.memoryUsage.rss()));
    readMatrixAsync(process.argv[1], { maxBytes: 1e8, onProgress }).finally(onProgress).then(report, report);`;
  const [outcome, growth] = JSON.parse(spawnSync(process.execPath, ['-e', code, path]).stdout);
  expect(outcome).toBe('ERR_TOO_LARGE');
  expect(growth).toBeLessThan(1e8);
});

describe('drafts', () => {
  const long = Matrix.wrap(new Float64Array(4e5), 4e3, 100);
  const newFolder = () => fs.mkdtempSync(join(folder, 'drafts-'));

  function killWriting(path) {
    const code = `require('rankwise').writeMatrix(process.argv[1], new Float64Array(1e5), { onProgress: () => process.kill(process.pid, 'SIGKILL') })`;
    const ending = isUnix ? { signal: 'SIGKILL' } : { status: 1 };
    expect(spawnSync(process.execPath, ['-e', code, path], { encoding: 'utf8' })).toMatchObject({
      ...ending,
      stderr: '',
    });
  }

  test.each([writeMatrix, writeMatrixAsync])(
    'that killed writes left are cleared by the next to that path',
    async (write) => {
      const cwd = newFolder();
      const drafts = () => fs.readdirSync(cwd).filter((name) => name.endsWith('.tmp'));
      for (const name of ['a.csv', 'a.csv', 'b.csv']) killWriting(join(cwd, name));
      expect(drafts()).toHaveLength(2);
      await write(join(cwd, 'a.csv'), [[1]]);
      expect(drafts()).toHaveLength(1);
      await write(join(cwd, 'b.csv'), [[1]]);
      expect(fs.readdirSync(cwd).sort()).toEqual(['a.csv', 'b.csv']);
    },
  );

  test('of a write that is still going are left alone', async () => {
    const path = join(newFolder(), 'a.csv');
    let others = 0;
    await writeMatrixAsync(path, long, { onProgress: () => others++ < 2 && writeMatrix(path, [[1]]) });
    expect([readMatrix(path).matrix.rows, fs.readdirSync(join(path, '..'))]).toEqual([4000, ['a.csv']]);
  });
});
