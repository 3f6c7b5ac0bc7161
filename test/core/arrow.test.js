import * as arrow from 'apache-arrow';
import { expect, test } from 'vitest';
import { lstsq, Matrix, pca, svd, svdAsync } from '../../lib/index.js';

const rows = Array.from({ length: 12 }, (_, i) => [i % 5, (i * i) % 7, 3 - (i % 4)]);
const column = (j) => rows.map((row) => row[j]);
const listOf = (type, size) => new arrow.FixedSizeList(size, new arrow.Field('item', type, true));
const embeddings = (type = new arrow.Float32()) => arrow.vectorFromArray(rows, listOf(type, 3));
const throughIPC = (table) => arrow.tableFromIPC(arrow.tableToIPC(table));

test('numeric columns of every type make a matrix, whole, sliced or in batches', () => {
  const words = column(2).flatMap((value) => (value ? [2 ** 32 - 25 * value, -1, -1, -1] : [0, 0, 0, 0]));
  const table = new arrow.Table({
    a: arrow.makeVector(Float64Array.from(column(0))),
    b: arrow.makeVector(BigInt64Array.from(column(1), BigInt)),
    c: arrow.makeVector(Int8Array.from(column(2))),
    half: arrow.vectorFromArray(column(0), new arrow.Float16()),
    flag: arrow.vectorFromArray(column(1).map((value) => value > 1)),
    price: arrow.makeVector(
      arrow.makeData({ type: new arrow.Decimal(2, 10, 128), length: 12, data: Uint32Array.from(words) }),
    ),
    list: embeddings(),
  });
  const expected = rows.map(([a, b, c]) => [a, b, c, a, Number(b > 1), 0 - c / 4, a, b, c]);
  expect(Matrix.from(throughIPC(table)).toArray()).toEqual(expected);
  expect(Matrix.from(table.batches[0]).toArray()).toEqual(expected);
  expect(Matrix.from(table.slice(9).concat(table.slice(1, 3))).toArray()).toEqual([
    ...expected.slice(9),
    ...expected.slice(1, 3),
  ]);
  expect(Matrix.from(table.slice(0, 0))).toMatchObject({ rows: 0, cols: 9 });
});

test.each([
  [new arrow.Float32(), 'float32'],
  [new arrow.Float64(), 'float64'],
])('embeddings of %s are not copied', (type, dtype) => {
  const table = throughIPC(new arrow.Table({ vector: embeddings(type) }));
  const { buffer } = table.getChild('vector').data[0].children[0].values;
  for (const [source, start] of [
    [table, 0],
    [table.getChild('vector'), 0],
    [table.slice(5), 5],
  ]) {
    const A = Matrix.from(source);
    expect(A.data.buffer).toBe(buffer);
    expect([A.dtype, A.toArray()]).toEqual([dtype, rows.slice(start)]);
  }
  expect(Matrix.from(table.concat(table)).toArray()).toEqual([...rows, ...rows]);
});

test('functions take tables for matrices and columns for vectors', async () => {
  const table = arrow.tableFromArrays({ a: column(0), b: column(1), c: column(2) });
  const close = (values) => [...values].map((value) => expect.closeTo(value, 12));
  expect([...(await svdAsync(table, { rank: 2 })).s]).toEqual(close(svd(rows, { rank: 2 }).s));
  expect([...lstsq(table, table.getChild('b')).x]).toEqual(close([0, 1, 0]));
  const model = pca(rows, { components: 2 });
  expect(model.transform(table).toArray().flat()).toEqual(close(model.transform(rows).toArray().flat()));
});

test('text and nulls are refused by column and row', () => {
  const refuses = (columns, message) => expect(() => Matrix.from(new arrow.Table(columns))).toThrow(message);
  refuses({ name: arrow.vectorFromArray(['p']) }, /column "name" .*table.select.*Utf8/);
  refuses({ a: arrow.vectorFromArray([1, null], new arrow.Float64()) }, /row 1 of column "a" .*null/);
  refuses(
    {
      v: arrow.vectorFromArray(
        [
          [1, 2],
          [3, null],
        ],
        listOf(new arrow.Float32(), 2),
      ),
    },
    /row 1 of column "v"/,
  );
  refuses(
    { v: arrow.vectorFromArray([null, [3, 4]], listOf(new arrow.Float32(), 2)) },
    /row 0 of column "v"/,
  );
});

test('lists of one length make a matrix, whole, sliced or in batches', () => {
  const type = new arrow.List(new arrow.Field('item', new arrow.Float32(), true));
  const table = throughIPC(new arrow.Table({ vector: arrow.vectorFromArray(rows, type) }));
  const A = Matrix.from(table.getChild('vector').slice(2, 7));
  expect([A.dtype, A.toArray()]).toEqual(['float32', rows.slice(2, 7)]);
  expect(A.data.buffer).toBe(table.getChild('vector').data[0].children[0].values.buffer);
  expect(Matrix.from(table.slice(9).concat(table)).toArray()).toEqual([...rows.slice(9), ...rows]);
  expect(() => Matrix.from(arrow.vectorFromArray([[1, 2], [3]], type))).toThrow(
    /row 1 .* must have 2 entries.*received 1/,
  );
  expect(() => Matrix.from(arrow.vectorFromArray([[1], [null]], type))).toThrow(/row 1 .*null/);
});

test('a fixed-size list may have a longer child', () => {
  const [child] = arrow.vectorFromArray([1, 2, 3, 4, 5, null], new arrow.Float32()).data;
  const vector = arrow.makeVector(arrow.makeData({ type: listOf(new arrow.Float32(), 2), length: 2, child }));
  expect(Matrix.from(vector).toArray().flat()).toEqual([1, 2, 3, 4]);
});
