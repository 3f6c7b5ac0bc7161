// Programs and files that worked with a release work with every later one.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { dataPath, describeWithData } from '../support/data.js';
import { command, fixtureRow, publicNames, valuesIn } from './survey.js';

const current = new Set(publicNames());

function honours(root, rowAt) {
  const releases = readdirSync(root).filter((name) => /^[\da-f]{7,}$/.test(name));
  test('there is a release to honour', () => expect(releases).toContain('09950f6'));

  describe.each(releases)('%s', (release) => {
    const folder = join(root, release);
    const { names, values } = JSON.parse(readFileSync(join(folder, 'expected.json'), 'utf8'));
    const files = readdirSync(folder).filter((file) => file !== 'expected.json');

    test('every name still exists', () => expect(names.filter((name) => !current.has(name))).toEqual([]));

    test.each(files)('%s opens with its values', (file) => {
      const found = valuesIn(join(folder, file), rowAt);
      const margin = file.includes('float32') ? 1e-5 : 1e-8;
      expect(found).toHaveLength(values[file].length);
      for (const [i, value] of values[file].entries())
        expect(Math.abs(found[i] - value)).toBeLessThanOrEqual(margin * Math.abs(value));
    });
  });
}

describe('our own fixtures', () => honours('test/released', fixtureRow));

describeWithData('the samples beside the public data', () => {
  if (process.env.RANKWISE_DATA)
    honours(dataPath('..', 'released'), (i) => [
      Math.sin(i),
      1e6 + Math.cos(3 * i),
      (i % 7) / 3,
      Math.sin(i) + (i % 2),
    ]);
  else test.skip('their names and files');
});

test('the command reads a model that the release saved, and matches its columns by name', () => {
  const model = 'test/released/09950f6/pca-command.json';
  const scores = command('transform', model, 'test/released/reversed.csv', '--out', '-');
  const found = scores.trim().split('\n')[1].split(',').map(Number);
  const stored = JSON.parse(readFileSync('test/released/09950f6/expected.json', 'utf8')).values;
  expect(found).toEqual(stored['pca-command.json'].slice(0, 2).map((value) => expect.closeTo(value, 8)));
});
