import { existsSync, statSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const lib = fileURLToPath(new URL('lib', import.meta.url));

/**
 * What `npm run test:quick` runs: each of these files or folders, and one test in so many of each file.
 * Give an area about two seconds. An odd number goes through all four layouts of a table of tests.
 */
const quick = {
  'test/contract.test.js': 1,
  'test/harness.test.js': 9,
  'test/factor/dense.test.js': 9,
  'test/layers.test.js': 1,
  'test/released': 1,
  'test/plan': 1,
  'test/server/entries.test.js': 1,
  'test/kernels/fuzz.test.js': 3,
  'test/lowrank/shared.test.js': 3,
  'test/lowrank/svd.test.js': 5,
  'test/solve/lstsq.test.js': 5,
  'test/awkward/least-squares.test.js': 9,
  'test/rank/rank.test.js': 3,
  'test/models/pca.test.js': 3,
  'test/io/csv.test.js': 3,
  'test/io/npy.test.js': 3,
  'test/stream/results.test.js': 3,
  'test/disk/low-rank.test.js': 7,
  'test/tensor/contract.test.js': 3,
  'test/cli/commands.test.js': 7,
};

/** These start many processes, or watch threads and memory, so each file has the machine to itself. */
const solitary = ['mpi', 'server', 'kernels'].map((folder) => `test/${folder}/**/*.test.js`);

/** Most other tests are small, and leave a core idle. */
const inPairs = { fileParallelism: true, maxWorkers: 2 };

const projects = [
  { name: 'paired', include: ['test/**/*.test.js'], exclude: solitary, ...inPairs },
  { name: 'solitary', include: solitary, fileParallelism: false },
].map((test, groupOrder) => ({ extends: true, test: { sequence: { groupOrder }, ...test } }));

function quickOptions() {
  const include = Object.keys(quick).map((path) => {
    if (!existsSync(path))
      throw new Error(`vitest.config.js names ${path} for test:quick, but it does not exist`);
    return statSync(path).isDirectory() ? `${path}/**/*.test.js` : path;
  });
  return { include, setupFiles: ['test/support/sample.js'], provide: { quick }, ...inPairs };
}

export default defineConfig(({ mode }) => ({
  // Tests run on the source, and share the matrices and references in bench/.
  resolve: {
    alias: [
      { find: /^rankwise$/, replacement: `${lib}/index.ts` },
      { find: /^rankwise\/(tensor|blr)$/, replacement: `${lib}/$1/index.ts` },
      { find: /^#lib\/(.*)\.js$/, replacement: `${lib}/$1.ts` },
    ],
  },
  test: {
    testTimeout: 120_000,
    hookTimeout: 120_000,
    ...(mode === 'quick' ? quickOptions() : { projects }),
  },
}));
