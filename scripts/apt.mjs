// Downloads through apt, which checks signatures. Its state is kept in a folder of ours, so it needs no root.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, run } from './steps.mjs';

/** Runs `apt-get <action>` in an empty folder, and hands that to `keep`.
 * @param {string[]} action @param {(folder: string) => void} keep
 * @param {string} [suite] for sources, the release of Debian that has them */
export function download(action, keep, suite) {
  const cwd = join(root, '.deps', 'apt');
  rmSync(cwd, { recursive: true, force: true });
  mkdirSync(join(cwd, 'lists', 'partial'), { recursive: true });
  const settings = [`Dir::State::lists=${join(cwd, 'lists')}`, `Dir::Cache=${cwd}`];
  if (suite) {
    const mirrors = run('apt-get', ['indextargets', '--no-release-info', '--format', '$(REPO_URI)']);
    const mirror = mirrors.split('\n').find((address) => /\/debian\/$/.test(address));
    const key = '/usr/share/keyrings/debian-archive-keyring.gpg';
    writeFileSync(join(cwd, 'sources.list'), `deb-src [signed-by=${key}] ${mirror} ${suite} main\n`);
    settings.push(`Dir::Etc::SourceList=${join(cwd, 'sources.list')}`, 'Dir::Etc::SourceParts=-');
  }
  for (const words of [['update'], action])
    run('apt-get', ['-qq', ...settings.flatMap((setting) => ['-o', setting]), ...words], { cwd });
  keep(cwd);
  rmSync(cwd, { recursive: true });
}
