// Runs every JavaScript example in the README and docs/, on the built package.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import * as exported from 'rankwise';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { examplesIn } from '../bench/examples.js';
import { figures } from '../bench/figures.js';
import { withChecks } from './support/examples.js';

const pages = [
  'README.md',
  ...readdirSync('docs', { recursive: true })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name.replaceAll('\\', '/')}`),
];
// Those that need mpirun are left to test/mpi.
const examples = pages
  .filter((page) => page !== 'docs/reference/mpi.md')
  .flatMap((page) => examplesIn(page).map(({ code, output }, i) => [page, i + 1, code, output]));

// Examples may write files. Inside the package, they can still import it by name.
const cwd = 'build/examples';
mkdirSync(cwd, { recursive: true });

function run(code) {
  const input = withChecks(code);
  return spawnSync(process.execPath, ['--input-type=module'], { input, cwd, encoding: 'utf8' });
}

test.each(examples)('%s, example %i', (_page, _number, code, output) => {
  const { status, stdout, stderr } = run(code);
  expect([stderr, status, stdout]).toEqual(['', 0, output]);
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

/** The anchors that GitHub makes of a page's headings. */
const anchorsIn = (page) =>
  (readFileSync(page, 'utf8').match(/(?<=^#+ ).*/gm) ?? []).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );

const linksIn = (page) =>
  [
    ...readFileSync(page, 'utf8')
      .replace(/^```.*?^```/gms, '')
      .matchAll(/\]\((?!https:)([^)#\s]*)#?([^)\s]*)\)/g),
  ].map(([, path, anchor]) => ({ target: path ? posix.join(posix.dirname(page), path) : page, anchor }));

test.each(pages)('the links of %s lead somewhere', (page) => {
  const isBroken = ({ target, anchor }) =>
    !existsSync(target) || (anchor && !anchorsIn(target).includes(anchor));
  expect(linksIn(page).filter(isBroken)).toEqual([]);
});

test('the index lists every page', () => {
  const listed = ['README.md', 'docs/README.md', ...linksIn('docs/README.md').map(({ target }) => target)];
  expect(pages.filter((page) => !listed.includes(page))).toEqual([]);
});

test('the chart of speed shows the tables as they stand', () => {
  expect(readFileSync('docs/images/speed.svg', 'utf8')).toBe(figures.speed());
});

test('an editor has a description of every export, and of every member of a class', () => {
  const entries = ['', 'tensor/', 'blr/', 'mpi/'].map((folder) => `dist/${folder}index.d.ts`);
  const program = ts.createProgram(entries, { module: ts.ModuleKind.NodeNext });
  const checker = program.getTypeChecker();
  const isOurs = ({ declarations = [] }) =>
    declarations.some((node) => !node.getSourceFile().fileName.includes('node_modules'));
  const isPublic = ({ name, declarations }) =>
    /^[a-z]/i.test(name) &&
    !(ts.getCombinedModifierFlags(declarations[0]) & ts.ModifierFlags.NonPublicAccessibilityModifier);
  const symbols = entries
    .flatMap((entry) => checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry))))
    .flatMap((alias) => {
      const symbol = checker.getAliasedSymbol(alias);
      if (!(symbol.flags & ts.SymbolFlags.Class)) return [[alias.name, symbol]];
      const members = [checker.getDeclaredTypeOfSymbol(symbol), checker.getTypeOfSymbol(symbol)]
        .flatMap((type) => type.getProperties())
        .filter((member) => isOurs(member) && isPublic(member));
      return [[alias.name, symbol], ...members.map((member) => [`${alias.name}.${member.name}`, member])];
    });
  expect(symbols.length).toBeGreaterThan(Object.keys(exported).length);
  const bare = symbols.filter(([, symbol]) => symbol.getDocumentationComment(checker).length === 0);
  expect(bare.map(([name]) => name)).toEqual([]);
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
