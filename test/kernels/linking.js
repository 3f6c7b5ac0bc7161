// Builds small C++ programs with the addon's own flags and libraries.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { hostToolchain } from '../../scripts/libraries.mjs';
import { compileFlags, linkFlags } from '../../scripts/native-config.mjs';
import { root } from '../../scripts/steps.mjs';

/** A path for what a suite builds, which is removed after it. */
export function temporaryOutput() {
  const folder = mkdtempSync(join(tmpdir(), 'rankwise-link-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  return join(folder, 'output');
}

/** Runs the compiler from the project's root. `input` is its standard input. */
export function compileAndLink(args, output, input) {
  const toolchain = hostToolchain();
  const flags = [...compileFlags(toolchain), '-O0'];
  // The addon's wrappers are not among a small program's sources.
  const link = ['-o', output, ...linkFlags(toolchain).filter((flag) => !flag.includes('--wrap'))];
  // The sanitizers' runtime is preloaded for Node alone.
  const env = { ...process.env, LD_PRELOAD: '' };
  return spawnSync(toolchain.compiler[0], [...flags, ...args, ...link], {
    cwd: root,
    encoding: 'utf8',
    env,
    input,
  });
}
