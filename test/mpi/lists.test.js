// A ShardedMatrix from a list of files, against the files read in one process.
import { writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { Matrix, Regression, readMatrix, regress } from 'rankwise';
import { beforeAll, describe, expect, test } from 'vitest';
import { gaussian } from '../../bench/gallery.js';
import { agreesAsRegression } from './agreement.js';
import { rankCounts } from './deals.js';
import { describeMpi } from './support.js';

const numbers = gaussian(45, 3).toArray();
const cities = ['Lyon', 'Arles', 'Nice', 'Brest'];
const records = numbers.map(([x, y, z], i) => ({
  id: `house ${i}`,
  size: x,
  city: cities[Math.floor(i / 12)],
  age: y,
  price: z + x + Math.floor(i / 12),
}));
const csvOf = (rows) =>
  [Object.keys(records[0]), ...rows.map(Object.values)].map((line) => `${line}\n`).join('');
const ranges = [
  [0, 20],
  [20, 23],
  [23, 31],
  [31, 36],
  [36, 45],
];

/** Files that the formats' own tools wrote. */
const fixtures = {
  'Parquet and Arrow': ['embeddings-pyarrow.parquet', 'embeddings-feather.arrow', 'embeddings-zstd.parquet'],
  "SciPy's sparse .npz": ['sparse-csr.npz', 'sparse-csc.npz', 'sparse-coo.npz'],
};
for (const name in fixtures) fixtures[name] = fixtures[name].map((file) => `test/io/fixtures/${file}`);

describeMpi('lists of files', ({ save, run, fresh }) => {
  describe.each(rankCounts)('on %i ranks', (ranks) => {
    let reports;
    const outcomesOf = (name) => reports.map((outcomes) => outcomes[name]);
    const wholeOf = (name) => outcomesOf(name).flatMap(({ own }) => own);

    beforeAll(() => {
      const file = (ending, content) => {
        const path = fresh(ending);
        writeFileSync(path, content);
        return path;
      };
      const parts = ranges.map((range) => numbers.slice(...range));
      const lines = (rows) => rows.map((row) => `${row}\n`).join('');
      const tables = ranges.map((range) => file('.csv', csvOf(records.slice(...range))));
      const model = { target: 'price' };
      reports = run('lists', ranks, {
        formats: {
          paths: [
            save(parts[0]),
            file('.csv', lines(parts[1])),
            file('.json', JSON.stringify(parts[2])),
            file('.jsonl', parts[3].map((row) => `[${row}]\n`).join('')),
            file('.csv.gz', gzipSync(lines(parts[4]))),
          ],
          twin: 'Async',
        },
        tables: { paths: tables, model },
        'tables that were read': {
          paths:
            ranks > 1
              ? [file('.csv', csvOf(records.slice(0, 20))), file('.csv', csvOf(records.slice(20)))]
              : [file('.csv', csvOf(records))],
          model,
          isRead: true,
        },
        options: { paths: tables, options: { columns: ['age', 'size'], dtype: 'float32' } },
        ...Object.fromEntries(Object.entries(fixtures).map(([name, paths]) => [name, { paths }])),
        libsvm: { paths: ['1 1:2 3:4\n0 2:5\n', '1 0:7\n', '1 5:6\n'].map((text) => file('.libsvm', text)) },
        'libsvm that was read': {
          paths: ['1 1:2 3:4\n', '1 0:7 2:1\n'].slice(0, ranks).map((text) => file('.libsvm', text)),
          isRead: true,
        },
        'another order': { paths: tables, reversedOnFirst: true },
        'a footer': { paths: [file('.csv', 'a,b\n1,2\n3,5\n4,1\n\nSource: the tills\n')] },
        'other names': { paths: [file('.csv', 'a,b\n1,2\n'), file('.csv', 'b,a\n3,4\n')] },
        'other widths': { paths: [save([[1, 2]]), save([[1, 2, 3]])] },
        'other text': { paths: [file('.csv', 'a,b,c\n1,2,x\n'), file('.csv', 'a,b,d\n3,4,y\n')] },
        'a damaged file': { paths: [tables[0], file('.json', '[[1, 2], [3')] },
        'means of each file': { paths: tables, options: { missing: 'mean' } },
        'no file': { paths: [] },
        'other predictors': {
          paths: tables,
          model: { ...model, predictors: ['size'] },
          onFirst: { predictors: ['age'] },
        },
      });
    });

    test('files of any format follow each other, a run of them on each rank', () => {
      expect(wholeOf('formats')).toEqual(numbers);
      const filled = outcomesOf('formats').filter(({ own }) => own.length > 0);
      expect(filled).toHaveLength(Math.min(ranks, 5));
      for (const { rows, cols, firstRow } of filled) {
        expect([rows, cols]).toEqual([45, 3]);
        expect(ranges.map(([start]) => start)).toContain(firstRow);
      }
    });

    test.each(['tables', 'tables that were read'])('%s keep their names and text, for regress', (name) => {
      const outcomes = outcomesOf(name);
      expect(outcomes.flatMap(({ labels }) => labels[1].values)).toEqual(records.map(({ city }) => city));
      const single = regress(records, { target: 'price', predictors: ['size', 'city', 'age'] });
      for (const { columnNames, fit } of outcomes) {
        expect(columnNames).toEqual(['size', 'age', 'price']);
        expect(fit).toEqual(outcomes[0].fit);
        agreesAsRegression(Regression.fromJSON(fit), single);
      }
    });

    test.each(Object.entries(fixtures))('%s files do too', (name, paths) => {
      expect(wholeOf(name)).toEqual(Matrix.concat(paths.map((path) => readMatrix(path).matrix)).toArray());
    });

    test('the options of readMatrix apply to each file', () => {
      expect(wholeOf('options')).toEqual(records.map(({ age, size }) => [age, size].map(Math.fround)));
    });

    test('the indices of LIBSVM files are lined up, and the shards stay sparse', () => {
      expect(wholeOf('libsvm')).toEqual([
        [0, 2, 0, 4, 0, 0],
        [0, 0, 5, 0, 0, 0],
        [7, 0, 0, 0, 0, 0],
        [0, 0, 0, 0, 0, 6],
      ]);
      expect(outcomesOf('libsvm').map(({ kind }) => kind)).toEqual(Array(ranks).fill('SparseMatrix'));
    });

    test.runIf(ranks > 1)('so are those of LIBSVM files that were read', () => {
      expect(wholeOf('libsvm that was read')).toEqual([
        [0, 2, 0, 4],
        [7, 0, 1, 0],
      ]);
    });

    test("the reader's notes name their file", () => {
      expect(outcomesOf('a footer').flatMap(({ notes }) => notes)).toEqual([
        expect.stringMatching(/csv: .*Source: the tills/),
      ]);
    });

    test.each([
      ...(ranks > 1 ? [['another order', /^ERR_RANKS_DIFFER.*in the same order/]] : []),
      ['other names', /^ERR_SHAPE.*csv has "a" for column 0, and .*csv has "b"/],
      ['other widths', /^ERR_SHAPE.*npy has 2 float64 columns, and .*npy has 3/],
      ['other text', /^ERR_SHAPE.*has "c" for columns of text, and .* has "d"/],
      ['a damaged file', /^ERR_FILE_FORMAT.*json/],
      ['means of each file', /missing must be 'drop' or 'keep'/],
      ['no file', /^ERR_INVALID_TYPE.*one or more/],
      ...(ranks > 1 ? [['other predictors', /^ERR_RANKS_DIFFER.*"size".*"age"/]] : []),
    ])('%s is an error on every rank', (name, message) => {
      for (const { error } of outcomesOf(name)) expect(error).toMatch(message);
    });
  });
});
