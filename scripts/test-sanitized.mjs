// Runs the tests of the kernels on a build with AddressSanitizer and UBSan.
import { resolve } from 'node:path';
import { compilersFile } from './libraries.mjs';
import { main, run, toolPath } from './steps.mjs';

main(() => {
  run(process.execPath, ['scripts/build.mjs', '--bench', '--sanitize'], { stdio: 'inherit' });
  const env = {
    ...process.env,
    // The addon is looked for under this folder.
    RANKWISE_PREBUILD: resolve('build/sanitize'),
    // Node is not built with the sanitizer, whose runtime must come first and must see C++'s.
    LD_PRELOAD: ['libasan.so', 'libstdc++.so'].map((name) => compilersFile(name)).join(' '),
    ASAN_OPTIONS: 'detect_leaks=0:allocator_may_return_null=1',
  };
  run(toolPath('vitest'), ['run', 'test/kernels', ...process.argv.slice(2)], { stdio: 'inherit', env });
});
