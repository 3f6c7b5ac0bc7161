// Joins the compiled modules into a few files, because Node takes about a millisecond to load each.
// All entries come from one build and share its chunks, so that a class is the same in each of them.
import { chmodSync } from 'node:fs';
import { build } from 'rolldown';

await build({
  input: {
    index: 'dist/index.js',
    tensor: 'dist/tensor/index.js',
    blr: 'dist/blr/index.js',
    mpi: 'dist/mpi/index.js',
    main: 'dist/cli/main.js',
  },
  platform: 'node',
  output: {
    // The addons are found from two folders below the package's root, so the chunks lie beside the entries.
    dir: 'dist/bundle',
    chunkFileNames: 'shared-[name].js',
    format: 'esm',
    comments: false,
    // Where two modules use one name, the bundler changes it. That must not show in `name` or in a stack trace.
    keepNames: true,
  },
});
chmodSync('dist/bundle/main.js', 0o755);
