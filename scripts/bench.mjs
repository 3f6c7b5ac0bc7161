// Starts the benchmark on the prebuild, and lets OpenBLAS choose its own kernel, for the peers too.
import { spawnSync } from 'node:child_process';

const env = {
  ...process.env,
  OPENBLAS_CORETYPE: undefined,
  OPENBLAS_L2_SIZE: undefined,
  PREBUILDS_ONLY: '1',
};
const args = ['--expose-gc', 'build/bench/main.js', ...process.argv.slice(2)];
process.exitCode = spawnSync(process.execPath, args, { env, stdio: 'inherit' }).status ?? 1;
