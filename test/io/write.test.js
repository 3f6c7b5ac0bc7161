import * as fs from 'node:fs';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import Papa from 'papaparse';
import { expect, test } from 'vitest';
import { Matrix, readMatrix, SparseMatrix, writeMatrix, writeMatrixAsync } from '../../lib/index.js';
import { isUnix } from '../support/platform.js';
import { entriesOf, folder, save } from './files.js';

const A = [
  [1.5, -2],
  [3, 4],
];
const long = Array.from({ length: 20_000 }, (_, i) => [i, 0.5]);
const textOf = (...args) => Buffer.from(writeMatrix(null, ...args)).toString('latin1');
const drafts = () => fs.readdirSync(folder).filter((name) => name.endsWith('.tmp'));

test('each format is written as its specification has it', () => {
  expect(textOf(A, { format: 'mtx' })).toBe('%%MatrixMarket matrix array real general\n2 2\n1.5\n3\n-2\n4\n');
  expect(textOf(A, { columnNames: ['a', 'b'], rowNames: ['p', 'q r'] })).toBe(',a,b\np,1.5,-2\n"q r",3,4\n');
  const npy = textOf(Float32Array.of(1, 2));
  expect(npy.slice(0, 128).trimEnd()).toBe(
    "\x93NUMPY\x01\x00v\x00{'descr': '<f4', 'fortran_order': False, 'shape': (2,), }",
  );
  expect(npy.slice(127)).toBe('\n\0\0\x80\x3f\0\0\0\x40');
});

test('any matrix in any layout comes back with the same entries, and the twins write the same bytes', async () => {
  const size = fc.integer({ min: 1, max: 4 });
  const property = fc.asyncProperty(
    fc.array(fc.double(), { minLength: 20, maxLength: 20 }),
    fc.tuple(size, size, fc.constantFrom('row', 'col'), fc.constantFrom(Float64Array, Float32Array)),
    fc.constantFrom('npy', 'mtx', 'csv', 'tsv'),
    fc.constantFrom('', '.gz'),
    async (values, [rows, cols, order, Floats], extension, gz) => {
      const matrix = Matrix.wrap(Floats.from(values), rows, cols, { order, stride: 5 });
      const path = join(folder, `round.${extension}${gz}`);
      writeMatrix(path, matrix);
      const bytes = fs.readFileSync(path);
      await writeMatrixAsync(path, matrix);
      expect(fs.readFileSync(path)).toEqual(bytes);
      expect(readMatrix(gz ? gunzipSync(bytes) : bytes).matrix.toArray()).toEqual(matrix.toArray());
    },
  );
  await fc.assert(property, { seed: 8, numRuns: 100 });
});

test('a sparse matrix stays sparse, in either order', () => {
  const S = readMatrix(
    Buffer.from('%%MatrixMarket matrix coordinate real general\n3 2 2\n3 1 7\n1 2 8'),
  ).matrix;
  for (const matrix of [S, S.T]) {
    const back = readMatrix(writeMatrix(null, matrix)).matrix;
    expect(back).toBeInstanceOf(SparseMatrix);
    expect(entriesOf(back)).toEqual(entriesOf(matrix));
  }
  expect(() => writeMatrix(null, S, { format: 'csv' })).toThrow(/Matrix.from/);
});

test('names come back as they were, and none reaches a spreadsheet as a formula', () => {
  const name = fc.constantFrom(
    '=1+1',
    '@x',
    '+a',
    '-a',
    "'=a",
    '\t=a',
    ' =a',
    'a,b',
    'a;b',
    '"q"',
    'x\ny',
    '# a',
    '2020',
    'NA',
    'é',
    'a',
  );
  const property = fc.property(
    fc.tuple(name, name),
    fc.tuple(name, name),
    fc.constantFrom(',', ';', '\t', '|', ' '),
    (columnNames, rowNames, delimiter) => {
      const bytes = writeMatrix(null, A, { columnNames, rowNames, delimiter });
      const back = readMatrix(bytes);
      expect([back.matrix.toArray(), back.columnNames, back.rowNames]).toEqual([A, columnNames, rowNames]);
      const [header, ...rows] = Papa.parse(Buffer.from(bytes).toString(), { delimiter }).data;
      for (const cell of [...header, ...rows.map((row) => row[0])])
        expect(cell).not.toMatch(/^(\t|\s*[=+\-@])/);
    },
  );
  fc.assert(property, { seed: 9, numRuns: 1000 });
});

test('what readMatrix gives can be written again', () => {
  const text = 'id,kind,a\np,rose,1\nq,iris,2\n';
  const { matrix, ...names } = readMatrix(Buffer.from(text));
  expect(textOf(matrix, names)).toBe(text);
});

test('a write that fails or is aborted leaves the old file and no draft', async () => {
  const path = save('old', 'kept.csv');
  const controller = new AbortController();
  const onProgress = () => controller.abort(new Error('enough'));
  await expect(writeMatrixAsync(path, long, { signal: controller.signal, onProgress })).rejects.toThrow(
    'enough',
  );
  expect(() => writeMatrix(path, A, { columnNames: ['a'] })).toThrow(/must have 2 entries/);
  expect([fs.readFileSync(path, 'utf8'), drafts()]).toEqual(['old', []]);
});

test.runIf(isUnix)('a file that is replaced keeps its permissions and the links to it', () => {
  const [path, link] = [save('old', 'private.csv'), join(folder, 'link.csv')];
  fs.chmodSync(path, 0o600);
  fs.symlinkSync(path, link);
  writeMatrix(link, A);
  expect([fs.readFileSync(path, 'utf8'), fs.statSync(path).mode & 0o777]).toEqual(['1.5,-2\n3,4\n', 0o600]);
});

test('bad targets and options are refused by name', () => {
  expect(() => writeMatrix(join(folder, 'a.xlsx'), A)).toThrow(/must end in .npy/);
  expect(() => writeMatrix(join(folder, 'a.npy'), A, { rowNames: ['p', 'q'] })).toThrow(/is for CSV/);
  expect(() => writeMatrix(join(folder, 'absent', 'a.npy'), A)).toThrow(/ENOENT.*absent'/);
  expect(() => writeMatrix(folder, A)).toThrow(/directory/);
  expect(() => writeMatrix(new Writable(), A)).toThrow(/in writeMatrixAsync a writable stream/);
});

test('streams of both kinds get all of it, and their errors come through', async () => {
  const parts = [];
  await writeMatrixAsync(new WritableStream({ write: (part) => void parts.push(part) }), long, {
    format: 'csv',
  });
  const path = join(folder, 'streamed');
  await writeMatrixAsync(fs.createWriteStream(path), long, { format: 'csv' });
  const whole = `${long.join('\n')}\n`;
  expect([Buffer.concat(parts).toString(), fs.readFileSync(path, 'utf8')]).toEqual([whole, whole]);

  const full = new Writable({ write: (_part, _encoding, done) => done(new Error('no space')) });
  await expect(writeMatrixAsync(full, long)).rejects.toThrow('no space');
});

test.each(['before the first byte', 'in a write'])(
  'an abort %s fails a stream of either kind',
  async (when) => {
    const abortIn = async (streamOf) => {
      const controller = new AbortController();
      const stop = () => controller.abort(new Error('enough'));
      const stream = streamOf(stop);
      const writing = writeMatrixAsync(stream, long, { signal: controller.signal });
      if (when === 'before the first byte') stop();
      await expect(writing).rejects.toThrow('enough');
      return stream;
    };
    const stuck = await abortIn((write) => new Writable({ write }));
    expect([stuck.destroyed, stuck.writableEnded]).toEqual([true, false]);

    let ending;
    const endings = { close: () => (ending = 'closed'), abort: () => (ending = 'aborted') };
    await abortIn((write) => new WritableStream({ write, ...endings }));
    await expect.poll(() => ending).toBe('aborted');
  },
);

test('a refused matrix leaves the stream for an answer', async () => {
  const [node, web] = [new Writable(), new WritableStream()];
  for (const stream of [node, web])
    await expect(writeMatrixAsync(stream, [[1, 2], [3]])).rejects.toThrow(/row 1|A\[1\]/);
  expect([node.writable, web.locked]).toEqual([true, false]);
});

test('a first column with no name is refused, since it would read back as row names', () => {
  expect(() => writeMatrix(null, [[1, 2]], { columnNames: ['', 'a'] })).toThrow(/columnNames\[0\]/);
});
