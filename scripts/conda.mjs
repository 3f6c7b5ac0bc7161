// Packages from conda-forge, for the prebuilds, the benchmark's peers and the tests on MPICH. Nothing else needs them.
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, run } from './steps.mjs';

/** Makes an environment in .deps/ unless it is there, and returns its folder. Throws if micromamba is missing or fails.
 * @param {string} name @param {string[]} specs the packages, and any flags of `micromamba create` @returns {string} */
export function condaEnvironment(name, specs) {
  const folder = join(root, '.deps', 'conda', name);
  // It is written last, so an interrupted fetch never passes for a finished one.
  const stamp = join(folder, 'specs.txt');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === specs.join(' ')) return folder;
  rmSync(folder, { recursive: true, force: true });
  const flags = ['--yes', '--quiet', '--prefix', folder, '--override-channels', '--channel', 'conda-forge'];
  run(process.env.MAMBA_EXE ?? 'micromamba', ['create', ...flags, ...specs], {
    advice: 'It needs micromamba, on the PATH or in MAMBA_EXE, and conda-forge within reach.',
    // Packages for macOS ask for its version, even to be fetched.
    env: { ...process.env, CONDA_OVERRIDE_OSX: '12.0' },
  });
  keepLicences(folder);
  writeFileSync(stamp, specs.join(' '));
  return folder;
}

/** Copies them to licenses/<package>/ from micromamba's cache, which may be emptied.
 * @param {string} folder */
function keepLicences(folder) {
  const records = join(folder, 'conda-meta');
  for (const record of readdirSync(records).filter((file) => file.endsWith('.json'))) {
    const { name, link } = JSON.parse(readFileSync(join(records, record), 'utf8'));
    const source = join(link.source, 'info', 'licenses');
    if (existsSync(source)) cpSync(source, join(folder, 'licenses', name), { recursive: true });
  }
}
