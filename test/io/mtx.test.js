import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SparseMatrix } from '../../lib/core/sparse.js';
import { readMatrix, readMatrixAsync } from '../../lib/io/read-matrix.js';
import { expectRefusal, mtx, read, save } from './files.js';

const general = 'coordinate real general';

test.each([
  [general, '2 2 3|2 1 1.5|1 2 -inf|2 1 1D+1', [0, -Infinity, 11.5, 0]],
  ['coordinate integer symmetric', '2 2 2|1 1 3|2 1 4', [3, 4, 4, 0]],
  ['coordinate pattern symmetric', '2 2 1|1 2', [0, 1, 1, 0]],
  ['coordinate real skew-symmetric', '2 2 1|2 1 4', [0, -4, 4, 0]],
  ['coordinate real skew-symmetric', '2 2 1|2 2 4', [0, 0, 0, 4]],
  [general, '1 2 0', [0, 0]],
  ['array real general', '2 3|1|2|3|4|5|nan', [1, 3, 5, 2, 4, NaN]],
  ['array real symmetric', '2 2|1|2|3', [1, 2, 2, 3]],
  ['array integer skew-symmetric', '3 3|1|2|3', [0, -1, -2, 1, 0, -3, 2, 3, 0]],
])('reads %s: %s', async (kind, lines, entries) => {
  const { matrix, rows } = await read(mtx(kind, ...lines.split('|')));
  expect(rows.flat()).toEqual(entries);
  expect(matrix instanceof SparseMatrix).toBe(kind.startsWith('coordinate'));
});

test('spacing, case, line ends and comments are free', async () => {
  const comment = `% "${'long '.repeat(30_000)}`;
  const text = `\ufeff%%MatrixMarket  MATRIX\tCoordinate Real General \r\n${comment}\r\n\r\n 1\t2  1 \r\n1 2 5. % note`;
  expect((await read(text)).rows).toEqual([[0, 5]]);
});

test('agrees with fromTriplets, at shapes that need one sorting digit or two', () => {
  const size = fc.constantFrom(1, 3, 65_536, 65_537, 200_000);
  const entries = fc.array(fc.tuple(fc.nat(), fc.nat(), fc.double({ noNaN: true }).filter(Boolean)), {
    maxLength: 40,
  });
  const property = fc.property(size, size, entries, (rows, cols, raw) => {
    const list = raw.map(([i, j, value]) => [i % rows, j % cols, value]);
    const lines = list.map(([i, j, value]) => `${i + 1} ${j + 1} ${value}`);
    const { matrix } = readMatrix(save(mtx(general, `${rows} ${cols} ${list.length}`, ...lines)));
    const expected = SparseMatrix.fromTriplets(
      rows,
      cols,
      ...[0, 1, 2].map((k) => list.map((entry) => entry[k])),
    );
    expect([matrix.indices, matrix.data]).toEqual([expected.indices, expected.data]);
    expect(matrix.indptr.findIndex((start, i) => start !== expected.indptr[i])).toBe(-1);
  });
  fc.assert(property, { seed: 2, numRuns: 60 });
});

test.each([
  ['coordinate complex general', '1 1 0', /line 1: .*complex/],
  ['coordinate real hermitian', '1 1 0', /hermitian/],
  ['array pattern general', '1 1', /field must be .*"pattern"/],
  ['coordinate real', '1 1 0', /symmetry .* nothing/],
  [general, '% no more', /before its size line/],
  [general, '2 2', /line 2: the size line/],
  [general, '2 2 2|1 1 1', /line 3: .*after 1 of the 2/],
  [general, '2 2 1|1 1 1|2 2 2', /line 4: .*more entries/],
  [general, '2 2 1|0 1 1', /line 3, column 1: the row index/],
  [general, '2 2 1|1 3 1', /line 3, column 2: the column index/],
  [general, '2 2 1|1.5 1 1', /row index/],
  [general, '2 2 1|1 1', /line 3: .*found 2 fields/],
  [general, '2 2 1|1 1 1 1', /found 4 fields/],
  [general, '2 2 1|1 1 1,5', /line 3, column 3: .*decimal comma/],
  [general, '2 2 2000000000', /line 2: .*bytes can hold/],
  ['array real general', '60000 60000', /bytes can hold/],
  ['array real symmetric', '2 3', /square/],
  ['coordinate real symmetric', '2 2 2|2 1 1|1 2 1', /line 4: .*one triangle/],
])('refuses %s: %s', async (kind, lines, message) => {
  await expectRefusal(mtx(kind, ...lines.split('|')), message);
});

test.each([
  [general, '3000000000 1 0'],
  [general, '1 1 3000000000'],
  ['array real general', '70000 70000'],
])('refuses %s of size %s as too large', async (kind, size) => {
  await expectRefusal(mtx(kind, size), /allowed|may have/, {}, 'ERR_TOO_LARGE');
});

test('entries without a banner are not taken for a table', () => {
  expect(() => readMatrix(save('2 2 1\n1 1 5\n', 'bare.mtx'))).toThrow(/%%MatrixMarket/);
});

test("reads SciPy's unsigned-integer field", async () => {
  expect((await read(mtx('array unsigned-integer general', '2 1', '7', '8'))).rows).toEqual([[7], [8]]);
});

test('the banner is read as UTF-8', async () => {
  expect((await read(mtx('array\u00a0real general', '1 1', '7'))).rows).toEqual([[7]]);
  await expectRefusal(mtx('array real général', '1 1', '7'), /found "général"/);
});

test('entries that take many slices and several digits to sort are summed by position', async () => {
  const rows = 50_000;
  const cols = 2 ** 31 - 1;
  const count = 100_000;
  const sums = new Map();
  const lines = Array.from({ length: count }, (_, e) => {
    const i = ((e * 7919) % 10_007) * 4;
    const j = ((e % 7) * 306_783_377 * 3) % cols;
    sums.set(i * cols + j, (sums.get(i * cols + j) ?? 0) + e);
    return `${i + 1} ${j + 1} ${e}\n`;
  });
  const text = `%%MatrixMarket matrix coordinate real general\n${rows} ${cols} ${count}\n${lines.join('')}`;
  const { indptr, indices, data } = (await readMatrixAsync(Buffer.from(text))).matrix;
  const found = [];
  for (let i = 0; i < rows; i++)
    for (let e = indptr[i]; e < indptr[i + 1]; e++) found.push([i * cols + indices[e], data[e]]);
  expect(found).toEqual([...sums].sort((a, b) => a[0] - b[0]));
});

test("the field float and Fortran's exponents are understood", async () => {
  const { rows } = await read(mtx('coordinate float general', '2 2 3', '1 1 2.0d0', '2 1 1.D2', '2 2 5d-1'));
  expect(rows.flat()).toEqual([2, 0, 100, 0.5]);
});

test('a last line with no end is read, with a note', async () => {
  const text = mtx('array real general', '1 1', '3.5e-7');
  expect(await read(text)).not.toHaveProperty('notes');
  expect(await read(text.slice(0, -4))).toMatchObject({
    rows: [[3.5]],
    notes: ['The last line has no line end, so its last number may have been cut short.'],
  });
});

test.each([
  mtx('array real symmetric', '3 3', '0.1', '2', '3', '0', '5', '6'),
  mtx('coordinate real symmetric', '3 3 5', '1 1 0.1', '2 1 2', '3 1 3', '3 2 5', '3 3 6'),
])('dtype and maxRows apply to %j', async (text) => {
  const { matrix, rows } = await read(text, { dtype: 'float32', maxRows: 2 });
  expect([matrix.dtype, rows.flat()]).toEqual(['float32', [Math.fround(0.1), 2, 3, 2, 0, 5]]);
  await expectRefusal(text.replace('0.1', '1e39'), /line 3, .*too large for float32/, { dtype: 'float32' });
});
