import { existsSync, readdirSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { readMatrix, readMatrixAsync } from '../../lib/io/read-matrix.js';
import { expectRefusal, folder, mtx, npy, read, save } from './files.js';

const coded = (code) => expect.objectContaining({ code });
const large = {
  'a tall CSV': '1.5,2,3\n'.repeat(200_000),
  'a CSV of one line': `${'1.5,'.repeat(400_000)}2`,
  'Matrix Market': mtx('coordinate real general', '9 9 300000', '2 3 0.5\n'.repeat(300_000)),
  '.npy': npy('<i2', '2000000,', new Int16Array(2_000_000)),
};

test('refuses bad arguments', async () => {
  const path = save('1');
  expect(() => readMatrix(0)).toThrow(coded('ERR_INVALID_TYPE'));
  expect(() => readMatrix(new URL('data:,1'))).toThrow(coded('ERR_INVALID_TYPE'));
  expect(() => readMatrix(path, { headers: true })).toThrow(/Did you mean 'header'/);
  expect(() => readMatrix(path, { delimiter: '.' })).toThrow(coded('ERR_OUT_OF_RANGE'));
  await expect(readMatrixAsync(path, { format: 'xls' })).rejects.toThrow(coded('ERR_OUT_OF_RANGE'));
  await expectRefusal(npy('<f8', '0,'), /'header' is for CSV/, { header: true }, 'ERR_INVALID_OPTION');
});

test('says what is there in place of a matrix', async () => {
  await expect(readMatrixAsync(join(folder, 'absent'))).rejects.toThrow(coded('ENOENT'));
  expect(() => readMatrix(folder)).toThrow(/directory/);
  await expectRefusal('', /empty/);
  await expectRefusal(gzipSync(gzipSync('1,2')), /gzip twice/);
  await expectRefusal('PK\x03\x04', /zip archive/);
  await expectRefusal('1,2', /not a .npy file/, { format: 'npy' });
});

test('takes file URLs, and trusts content before names', async () => {
  const url = pathToFileURL(save(mtx('array real general', '1 1', '7'), 'a b.csv'));
  expect(readMatrix(url).matrix.toArray()).toEqual([[7]]);
  expect((await readMatrixAsync(url.href)).matrix.toArray()).toEqual([[7]]);
  expect(readMatrix(save('7', 'table.mtx'), { format: 'csv' }).matrix.toArray()).toEqual([[7]]);
  expect(Object.keys(await read('7'))).toEqual(['matrix', 'rows']);
});

test.each(Object.keys(large))(
  '%s: the event loop turns between reports, and an abort stops the read',
  async (name) => {
    const path = save(large[name]);
    const reports = [];
    let turns = 0;
    let immediate = setImmediate(function turn() {
      turns++;
      immediate = setImmediate(turn);
    });
    const { matrix } = await readMatrixAsync(path, {
      onProgress: (report) => reports.push({ ...report, turns }),
    });
    clearImmediate(immediate);
    expect(Buffer.from(matrix.data.buffer).equals(Buffer.from(readMatrix(path).matrix.data.buffer))).toBe(
      true,
    );
    expect(new Set(reports.map((report) => report.turns)).size).toBeGreaterThan(10);
    expect(reports.at(-1)).toMatchObject({
      phase: 'read',
      done: large[name].length,
      total: large[name].length,
    });

    const controller = new AbortController();
    const options = { signal: controller.signal, onProgress: () => controller.abort(new Error('enough')) };
    await expect(readMatrixAsync(path, options)).rejects.toThrow('enough');
  },
);

test('a file that shrinks during the read is an error', () => {
  const path = save(large['a tall CSV']);
  expect(() => readMatrix(path, { onProgress: () => truncateSync(path, 8) })).toThrow(/shorter/);
});

test.runIf(existsSync('/dev/fd'))('closes the file however the call ends', async () => {
  const [good, bad] = [save('1,2', 'good'), save('1,2\n3,x', 'bad')];
  const fail = () => {
    throw new Error('from the callback');
  };
  const before = readdirSync('/dev/fd').length;
  await readMatrixAsync(good);
  expect(() => readMatrix(bad)).toThrow(/is text/);
  await expect(readMatrixAsync(folder)).rejects.toThrow(/directory/);
  await expect(readMatrixAsync(good, { onProgress: fail })).rejects.toThrow('from the callback');
  const controller = new AbortController();
  const opening = readMatrixAsync(good, { signal: controller.signal });
  controller.abort();
  await expect(opening).rejects.toThrow(/aborted/);
  expect(readdirSync('/dev/fd').length).toBe(before);
});

test("missing: 'keep' leaves missing cells as NaN", async () => {
  const file = await read('a,b\n1,\nNA,4\n5,6\n', { missing: 'keep' });
  expect(file.matrix.toArray()).toEqual([
    [1, NaN],
    [NaN, 4],
    [5, 6],
  ]);
  expect(file).not.toHaveProperty('droppedRows');
});

test.each([
  [{ field: 1 }, 'ERR_INVALID_TYPE'],
  [{ dtype: 'float16' }, 'ERR_OUT_OF_RANGE'],
  [{ maxRows: 0 }, 'ERR_OUT_OF_RANGE'],
  [{ skipFooter: -1 }, 'ERR_OUT_OF_RANGE'],
  [{ missingValues: 'NA' }, 'ERR_INVALID_TYPE'],
  [{ missingValues: [null] }, 'ERR_INVALID_TYPE'],
])('refuses the options %j', (options, code) => {
  expect(() => readMatrix(Buffer.from('1'), options)).toThrow(coded(code));
});
