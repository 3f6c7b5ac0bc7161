// The packages that some formats need. Each is loaded when a file first calls for it, and by `require`, since a sync
// read cannot wait for `import()`. Every name is a literal, so that a deployment's tracer finds it.
import { createRequire } from 'node:module';

function once<T>(load: (require: NodeJS.Require) => T): () => T {
  let loaded: T | undefined;
  return () => {
    loaded ??= load(createRequire(import.meta.url));
    return loaded;
  };
}

/** The decoder of Zstandard. */
export const fzstd = once((require): typeof import('fzstd') => require('fzstd'));

/** The parts of hyparquet that decode a footer or a page. Its own readers are async, and hold a row group at once. */
export const hyparquet = once((require) => ({
  ...(require('hyparquet/src/metadata.js') as typeof import('hyparquet/src/metadata.js')),
  ...(require('hyparquet/src/column.js') as typeof import('hyparquet/src/column.js')),
  ...(require('hyparquet/src/plain.js') as typeof import('hyparquet/src/plain.js')),
  ...(require('hyparquet/src/encoding.js') as typeof import('hyparquet/src/encoding.js')),
  ...(require('hyparquet/src/delta.js') as typeof import('hyparquet/src/delta.js')),
  ...(require('hyparquet/src/snappy.js') as typeof import('hyparquet/src/snappy.js')),
}));
