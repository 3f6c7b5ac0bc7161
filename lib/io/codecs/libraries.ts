// The packages that some formats need. Each is loaded when a file first calls for it, and by `require`, since a sync
// read cannot wait for `import()`. Every name is a literal, so that a deployment's tracer finds it.
import { createRequire } from 'node:module';
import { giveWay, type Task } from '../../kernels/task.js';

/** The decoder of Zstandard. */
export function fzstd(): typeof import('fzstd') {
  const require = createRequire(import.meta.url);
  return require('fzstd');
}

type Hyparquet = typeof import('hyparquet/src/thrift.js') &
  typeof import('hyparquet/src/constants.js') &
  typeof import('hyparquet/src/snappy.js') &
  typeof import('hyparquet/src/plain.js') &
  typeof import('hyparquet/src/encoding.js') &
  typeof import('hyparquet/src/delta.js') &
  typeof import('hyparquet/src/metadata.js') &
  typeof import('hyparquet/src/column.js');

/**
 * The parts of hyparquet that decode a footer or a page, once `loadHyparquet` has run. Its own readers are async,
 * and hold a row group at once.
 */
export const hyparquet = {} as Hyparquet;

/** A module at a time, since all of them together would hold the event loop. */
export function* loadHyparquet(): Task {
  if ('parquetHeader' in hyparquet) return;
  const require = createRequire(import.meta.url);
  for (const load of [
    () => require('hyparquet/src/thrift.js'),
    () => require('hyparquet/src/constants.js'),
    () => require('hyparquet/src/snappy.js'),
    () => require('hyparquet/src/plain.js'),
    () => require('hyparquet/src/encoding.js'),
    () => require('hyparquet/src/delta.js'),
    () => require('hyparquet/src/metadata.js'),
    () => require('hyparquet/src/column.js'),
  ]) {
    Object.assign(hyparquet, load());
    yield* giveWay();
  }
}
