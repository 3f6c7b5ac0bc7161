// The shape of lib/. Each rule takes the graph of imports, type imports included, and lists what breaks it.
import { describe, expect, test } from 'vitest';
import { importGraph, sourcesIn } from './support/import-graph.js';

/** A folder imports only itself and those before it. */
const layers = [
  'core',
  'kernels',
  'sources',
  'plan',
  'sketch',
  'factor',
  'lowrank',
  'solve',
  'rank',
  'models',
  'io',
  'stream',
  'disk',
  'mpi',
  'tensor',
  'blr',
  'cli',
];
/** These have entries of their own, and the main one does not load them. */
const apart = ['mpi', 'tensor', 'blr', 'cli'];
const mainEntry = 'lib/index.ts';
const entries = [mainEntry, 'lib/mpi/index.ts', 'lib/tensor/index.ts', 'lib/blr/index.ts'];
const addon = 'lib/kernels/addon.ts';
const tuning = 'lib/kernels/tuning.ts';
const drivers = [
  'lib/factor/qr/hqrrp.ts',
  'lib/factor/qr/rp-cholesky-qr.ts',
  'lib/factor/utv/rand-utv.ts',
  'lib/factor/utv/rurv-ros.ts',
  'lib/lowrank/rbki.ts',
  'lib/lowrank/far-pca.ts',
];

const layerOf = (path) => /^lib\/([^/]+)\//.exec(path)?.[1];
const library = (graph) => graph.filter(({ path }) => path.startsWith('lib/'));

/** The imports by modules of lib/ for which `isWrong(from, to)` holds. */
function importsWhere(graph, isWrong) {
  const found = library(graph).flatMap(({ path: from, imports }) =>
    imports.filter(({ path: to }) => isWrong(from, to)).map(({ path: to }) => `${from} → ${to}`),
  );
  return [...new Set(found)];
}

function outsideLayers(graph) {
  const paths = library(graph).map(({ path }) => path);
  return paths.filter((path) => path !== mainEntry && !layers.includes(layerOf(path)));
}

function upwardImports(graph) {
  const allowedTo = (from) =>
    from === mainEntry
      ? layers.filter((layer) => !apart.includes(layer))
      : layers.slice(0, layers.indexOf(layerOf(from)) + 1);
  return importsWhere(graph, (from, to) => to.endsWith('.ts') && !allowedTo(from).includes(layerOf(to)));
}

/** One cycle for each import that leads back to a module whose imports are still being followed. */
function cycles(graph) {
  const targets = new Map(
    library(graph).map(({ path, imports }) => [path, new Set(imports.map((to) => to.path))]),
  );
  const visited = new Set();
  function visit(path, trail) {
    if (trail.includes(path)) return [[...trail.slice(trail.indexOf(path)), path].join(' → ')];
    if (visited.has(path)) return [];
    visited.add(path);
    return [...(targets.get(path) ?? [])].flatMap((to) => visit(to, [...trail, path]));
  }
  return [...targets.keys()].flatMap((path) => visit(path, []));
}

const addonImports = (graph) =>
  importsWhere(graph, (from, to) => to === addon && layerOf(from) !== 'kernels');

const impurePlans = (graph) =>
  importsWhere(
    graph,
    (from, to) => layerOf(from) === 'plan' && to !== tuning && !['core', 'plan'].includes(layerOf(to)),
  );

function storageInDrivers(graph) {
  return graph
    .filter(({ path }) => drivers.includes(path))
    .flatMap(({ path, text }) =>
      [...new Set(text.match(/disk|shard|budget|allowance|\bmpi\b/gi))].map((word) => `${path}: ${word}`),
    );
}

/** What an entry exports is for users. */
function unusedExports(graph) {
  const taken = new Set(
    graph.flatMap(({ imports }) =>
      imports.flatMap(({ path, names }) => names.map((name) => `${path}: ${name}`)),
    ),
  );
  return library(graph)
    .filter(({ path }) => !entries.includes(path) && !taken.has(`${path}: *`))
    .flatMap(({ path, values }) =>
      values.filter(({ usedWithin }) => !usedWithin).map(({ name }) => `${path}: ${name}`),
    )
    .filter((value) => !taken.has(value));
}

describe('lib/', () => {
  const graph = importGraph(sourcesIn('lib', 'bench'));

  test('has every folder and file that the rules name', () => {
    const present = graph.flatMap(({ path }) => [path, layerOf(path)]);
    expect(
      [...layers, ...entries, addon, tuning, ...drivers].filter((name) => !present.includes(name)),
    ).toEqual([]);
  });

  test.each([
    ['every module is in a layer', outsideLayers],
    ['a layer imports only itself and earlier ones', upwardImports],
    ['no imports form a cycle', cycles],
    ['only the kernels import the addon', addonImports],
    ['the planner imports only the core and the tuning table', impurePlans],
    ['a driver does not speak of where its matrix lives', storageInDrivers],
    ['every exported value is used by the library or the benchmarks', unusedExports],
  ])('%s', (_, rule) => expect(rule(graph)).toEqual([]));
});

describe('on made-up modules, the rules find', () => {
  test('a folder that is not listed, and a loose file', () => {
    const graph = importGraph({
      'lib/index.ts': '',
      'lib/core/a.ts': '',
      'lib/misc/a.ts': '',
      'lib/a.ts': '',
    });
    expect(outsideLayers(graph)).toEqual(['lib/misc/a.ts', 'lib/a.ts']);
  });

  test.each([
    "import { b } from '../io/b.js';",
    "import type { B } from '../io/b.js';",
    "import * as b from '../io/b.js';",
    "import '../io/b.js';",
    "import { b } from '#lib/io/b.js';",
    "export { b } from '../io/b.js';",
    "export type { B } from '../io/b.js';",
    "export * from '../io/b.js';",
    "const load = () => import('../io/b.js');",
    "type A = import('../io/b.js').B;",
  ])('a later layer in %s', (text) => {
    expect(upwardImports(importGraph({ 'lib/core/a.ts': text }))).toEqual(['lib/core/a.ts → lib/io/b.ts']);
    expect(upwardImports(importGraph({ 'lib/io/a.ts': text, 'lib/disk/a.ts': text }))).toEqual([]);
  });

  test('a main entry that loads another, and imports of the main entry or from outside lib/', () => {
    const graph = importGraph({
      'lib/index.ts': "import './disk/a.js'; import './tensor/a.js';",
      'lib/io/a.ts':
        "import 'node:fs'; import '../index.js'; import '../../bench/a.js'; // import '../cli/a.js';",
    });
    expect(upwardImports(graph)).toEqual([
      'lib/index.ts → lib/tensor/a.ts',
      'lib/io/a.ts → lib/index.ts',
      'lib/io/a.ts → bench/a.ts',
    ]);
  });

  test('a cycle that a type closes, but not two paths to one module', () => {
    const diamond = {
      'lib/a.ts': "import './b.js'; import './c.js';",
      'lib/b.ts': "import './c.js';",
      'lib/c.ts': '',
    };
    expect(cycles(importGraph(diamond))).toEqual([]);
    expect(cycles(importGraph({ ...diamond, 'lib/c.ts': "import type { B } from './b.js';" }))).toEqual([
      'lib/b.ts → lib/c.ts → lib/b.ts',
    ]);
  });

  test('the addon outside the kernels', () => {
    const text = "import '../kernels/addon.js';";
    const graph = importGraph({
      'lib/kernels/a.ts': text,
      'lib/disk/a.ts': text,
      'lib/mpi/a.ts': "import './addon.js';",
    });
    expect(addonImports(graph)).toEqual(['lib/disk/a.ts → lib/kernels/addon.ts']);
  });

  test('a planner that reaches a kernel or the system', () => {
    const specifiers = ['./b.js', '../core/a.js', '../kernels/tuning.js', '../kernels/native.js', 'node:os'];
    const graph = importGraph({ 'lib/plan/a.ts': specifiers.map((name) => `import '${name}';`).join('\n') });
    expect(impurePlans(graph)).toEqual(['lib/plan/a.ts → lib/kernels/native.ts', 'lib/plan/a.ts → node:os']);
  });

  test('a word for storage in a driver, in code or in a comment', () => {
    const text = 'const rowShards = compile(); // For MPI.';
    const graph = importGraph({ 'lib/lowrank/rbki.ts': text, 'lib/disk/a.ts': text });
    expect(storageInDrivers(graph)).toEqual(['lib/lowrank/rbki.ts: Shard', 'lib/lowrank/rbki.ts: MPI']);
  });

  test('values that nothing uses, however else their names occur', () => {
    const graph = importGraph({
      'lib/index.ts': "export { offered } from './core/a.js';",
      'lib/io/b.ts':
        "import { imported as other } from '../core/a.js'; export { passedOn } from '../core/a.js';",
      'bench/c.ts': "import { measured } from '#lib/core/a.js';",
      'lib/core/a.ts': `
        export const offered = 1, imported = 2, measured = 3, passedOn = 4, called = () => 5, listed = 6;
        export type Unused = number;
        export const shadowed = 7, property = 8;
        export function recursive() { recursive(); }
        class Late {}
        export { Late };
        const use = (shadowed) => [shadowed.property, called(), { listed }];`,
    });
    expect(unusedExports(graph).sort()).toEqual([
      'lib/core/a.ts: Late',
      'lib/core/a.ts: property',
      'lib/core/a.ts: recursive',
      'lib/core/a.ts: shadowed',
      'lib/io/b.ts: passedOn',
    ]);
  });
});
