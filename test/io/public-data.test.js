import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readMatrix } from '../../lib/io/read-matrix.js';
import { dataPath, describeWithData } from '../support/data.js';
import { entriesOf } from './files.js';

const load = (...parts) => readMatrix(dataPath(...parts)).matrix;
const refusals = [
  [/complex|c64/, /complex/],
  [/example_f64/, /3 dimensions/],
  [/scalar/, /scalar/],
  [/structured/, /record/],
];

describeWithData('public files', () => {
  test.each(['mtx', 'mtx-format', 'npy'])('each file in %s is read or refused by its kind', (folder) => {
    for (const name of readdirSync(dataPath(folder))) {
      const refusal = refusals.find(([pattern]) => pattern.test(name));
      if (refusal) expect(() => load(folder, name)).toThrow(new RegExp(`: this .*${refusal[1].source}`));
      else expect(load(folder, name).data.length, name).toBeGreaterThan(0);
    }
  });

  test('spellings of one matrix agree', () => {
    const names = readdirSync(dataPath('mtx-format'));
    const twins = names.map((name) => [
      name,
      name.includes('nist_ex1') ? 'nist_ex1.mtx' : name.replace('_general.', '.'),
    ]);
    const pairs = twins.filter(([name, twin]) => name !== twin && names.includes(twin));
    expect(pairs).toHaveLength(8);
    for (const [name, twin] of pairs)
      expect(entriesOf(load('mtx-format', name)), name).toEqual(entriesOf(load('mtx-format', twin)));
  });

  test('the 2 × 3 arrays hold 0 to 5 in their own order', () => {
    for (const name of readdirSync(dataPath('npy')).filter((file) => file.includes('2x3')))
      expect(load('npy', name).toArray().join(';'), name).toBe(
        name.includes('forder') ? '0,2,4;1,3,5' : '0,1,2;3,4,5',
      );
  });

  test('digits is read, and the metadata line of wine is set aside', () => {
    expect(load('dense', 'digits.csv')).toMatchObject({ rows: 1797, cols: 65 });
    expect(readMatrix(dataPath('dense', 'wine_data.csv'))).toMatchObject({
      matrix: { rows: 178, cols: 14 },
      preamble: [expect.stringMatching(/^178,13,/)],
    });
  });
});
