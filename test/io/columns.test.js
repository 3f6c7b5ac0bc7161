import { expect, test } from 'vitest';
import { readMatrix } from '../../lib/io/read-matrix.js';
import { expectRefusal, mtx, npy, read } from './files.js';

const flowers = 'id,length,kind,width,2020\np,1,rose,2,3\nq,4,iris,5,6\n';
const kind = { column: 2, name: 'kind', values: ['rose', 'iris'] };
const id = { column: 0, name: 'id', values: ['p', 'q'] };
const refusesOption = (content, message, options) =>
  expectRefusal(content, message, options, 'ERR_INVALID_OPTION');

test('text columns are set aside and reported', async () => {
  expect(await read(flowers)).toMatchObject({
    rows: [
      [1, 2, 3],
      [4, 5, 6],
    ],
    columnNames: ['length', 'width', '2020'],
    rowNames: ['p', 'q'],
    labels: [id, kind],
  });
  const { rows, labels, rowNames } = await read('1,,TRUE,2\n3,cat,FALSE,4');
  expect([rows.join(';'), rowNames]).toEqual(['1,2;3,4', undefined]);
  expect(labels).toEqual([
    { column: 1, values: ['', 'cat'] },
    { column: 2, values: ['TRUE', 'FALSE'] },
  ]);
});

test.each([
  [{ columns: ['width', 'length'] }, '2,1;5,4', ['id', 'kind']],
  [{ columns: [-1, '1'] }, '3,1;6,4', ['id', 'kind']],
  [{ columns: ['2020'] }, '3;6', ['id', 'kind']],
  [{ columns: [1, 3], exclude: ['length', 'id'] }, '2;5', ['kind']],
  [{ exclude: ['kind', 3] }, '1,3;4,6', ['id']],
  [{ labels: [-1] }, '1,2;4,5', ['id', 'kind', '2020']],
])('%j picks columns', async (options, entries, labelNames) => {
  const { rows, labels, columnNames } = await read(flowers, options);
  expect(rows.join(';')).toBe(entries);
  expect(columnNames).toEqual(rows[0].map((value) => ['length', 'width', '2020'][value - 1]));
  expect(labels.map(({ name }) => name)).toEqual(labelNames);
});

test('a column that is not asked for may hold anything', async () => {
  const text = 'a,b,c,d\n1,$5,x,\n2,,7,3\n3,4,y,4\n4,5,z,5';
  expect((await read(text, { columns: ['a'] })).rows.join()).toBe('1,2,3,4');
  expect((await read(text, { exclude: ['b', 'c', 'd'] })).rows.join()).toBe('1,2,3,4');
});

test('columns that mix text and numbers do not make a header of the first row of data', async () => {
  const text = 'g,h,a\nx,u,2\n1,2,3\n4,5,6\n5,6,7';
  await expectRefusal(text, /line 2, column 1: .*labels: \["g","h"\]/);
  for (const options of [{ labels: ['g', 'h'] }, { columns: ['a'] }])
    expect((await read(text, options)).rows.join()).toBe('2,3,6,7');
});

test('empty columns at the right are not counted, and cost no memory', async () => {
  expect((await read('a,b,,\n1,2,,\n3,4,,', { exclude: [-1] })).rows.join()).toBe('1,3');
  expect((await read('a,b,\n1,2,\n3,4,note\n5,6,')).labels).toEqual([
    { column: 2, values: ['', 'note', ''] },
  ]);
  await expectRefusal('a,b,\n1,2,\n3,4,7', /line 3, column 3: .*outside.*exclude: \[2\]/, {
    missing: 'drop',
  });

  const padding = ','.repeat(4000);
  const bytes = Buffer.from(`a,b${padding}\n${`1,2${padding}\n`.repeat(1000)}`);
  const before = process.memoryUsage().arrayBuffers;
  let most = 0;
  const onProgress = () => {
    most = Math.max(most, process.memoryUsage().arrayBuffers - before);
  };
  expect(readMatrix(bytes, { missing: 'drop', onProgress }).matrix.cols).toBe(2);
  expect(most).toBeLessThan(6 * bytes.length);
});

test('a list that cannot be met says why', async () => {
  await refusesOption(flowers, /no column "Width".*it has "id", "length"/, { columns: ['Width'] });
  await refusesOption('1,2', /no column 2.*count from 0/, { exclude: [2] });
  await refusesOption('a,a\n1,2', /several columns are named "a"/, { exclude: ['a'] });
  await refusesOption(flowers, /twice/, { columns: [1, 'length'] });
  await refusesOption(flowers, /both columns and labels/, { columns: [1], labels: [1] });
  await refusesOption('1,2', /no columns/, { exclude: [0, 1] });
  await refusesOption(mtx('coordinate real general', '1 1 0'), /sparse/, { columns: [0] });
  await expectRefusal(flowers, /line 2, column 3: "rose" is text/, { columns: ['kind'] });
  expect(() => readMatrix(Buffer.from('1'), { columns: 'a' })).toThrow(/array of column names/);
});

const gappy = 'id,a,b\np,,1\nq,2,2\nr,NaN,#N/A\ns,4,6\n';

test("missing: 'drop' takes out rows with their labels, and says which", async () => {
  const { rows, rowNames, labels, droppedRows } = await read(gappy, { missing: 'drop' });
  expect([rows.join(';'), rowNames, labels[0].values]).toEqual(['2,2;4,6', ['q', 's'], ['q', 's']]);
  expect(droppedRows).toEqual(Int32Array.of(0, 2));
  await expectRefusal('a,b\n1,\n,2', /every row/, { missing: 'drop' });
});

test("missing: 'mean' fills cells, and says how many", async () => {
  const { rows, filledCells } = await read(gappy, { missing: 'mean' });
  expect([rows.join(';'), filledCells]).toEqual(['3,1;2,2;3,3;4,6', 3]);
  expect((await read('1\n\n3', { missing: 'mean' })).rows.join()).toBe('1,2,3');
  expect(() => readMatrix(Buffer.from(`1${'\n'.repeat(2 ** 21)}3`), { missing: 'mean' })).toThrow(
    /blank lines/,
  );
  await expectRefusal('a,b\n1,\n2,', /column "b" has no values/, { missing: 'mean', columns: ['a', 'b'] });
});

test.each([false, true])(
  'the options work on .npy without touching its bytes (Fortran order: %s)',
  async (fortran) => {
    const entries = fortran ? [1, NaN, 5, 2, 4, 6] : [1, 2, NaN, 4, 5, 6];
    const file = npy('<f4', '3, 2', Float32Array.from(entries), { fortran });
    for (let shift = 0; shift < 4; shift++) {
      const bytes = new Uint8Array(file.length + shift).subarray(shift);
      bytes.set(file);
      expect(readMatrix(bytes, { missing: 'drop' }).matrix.toArray().join(';')).toBe('1,2;5,6');
      expect(readMatrix(bytes, { missing: 'mean' }).matrix.toArray().join(';')).toBe('1,2;3,4;5,6');
      expect(file.equals(bytes)).toBe(true);
    }
    expect((await read(file, { exclude: [0], missing: 'drop' })).rows.join()).toBe('2,4,6');
  },
);
