// Runs every JavaScript example in the README and docs/, on the built package.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import * as exported from 'rankwise';
import { expect, test } from 'vitest';
import { examplesIn, withChecks } from './support/examples.js';

const pages = [
  'README.md',
  ...readdirSync('docs', { recursive: true })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
// Those that need mpirun are left to test/mpi.
const examples = pages
  .filter((page) => page !== 'docs/reference/mpi.md')
  .flatMap((page) => examplesIn(page).map((code, i) => [page, i + 1, code]));

// Examples may write files. Inside the package, they can still import it by name.
const cwd = 'build/examples';
mkdirSync(cwd, { recursive: true });

function run(code) {
  const input = withChecks(code);
  return spawnSync(process.execPath, ['--input-type=module'], { input, cwd, encoding: 'utf8' });
}

test.each(examples)('%s, example %i', (_page, _number, code) => {
  const { status, stderr } = run(code);
  expect([stderr, status]).toEqual(['', 0]);
});

test('there are examples, and every value that they show is checked', () => {
  expect(examples.length).toBeGreaterThan(0);
  expect(examples.flatMap(([, , code]) => withChecks(code).match(/^.*\/\/ *=>.*$/gm) ?? [])).toEqual([]);
});

test('a wrong value in an example fails', () => {
  expect(run('1 + 1; // => 3').stderr).toContain('AssertionError');
});

/** Whether a span of code starts with the whole of the name. */
const mentions = (text, name) => new RegExp(`\`${name}\\b`).test(text);

test('the reference names every export', () => {
  const reference = readFileSync('docs/reference/api.md', 'utf8');
  const missing = Object.keys(exported).filter((name) => !mentions(reference, name.replace(/Async$/, '')));
  expect(missing).toEqual([]);
});

test('a longer name does not count as a mention', () => {
  expect(['`rank(A)`', '`rankTracker(A)`'].map((text) => mentions(text, 'rank'))).toEqual([true, false]);
});

test('strict TypeScript programs compile, also one that was written against the release', () => {
  const flags = ['--noEmit', '--strict', '--exactOptionalPropertyTypes', '--module', 'nodenext'];
  const programs = ['consumer', 'service'].map((name) => `test/support/${name}.ts`);
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    ['node_modules/typescript/bin/tsc', ...flags, ...programs],
    { encoding: 'utf8' },
  );
  expect([stdout, stderr, status]).toEqual(['', '', 0]);
});
