// Builds small C++ programs with the addon's own flags and libraries.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { compiler } from '../../scripts/libraries.mjs';
import { config } from '../../scripts/native-config.mjs';
import { root } from '../../scripts/steps.mjs';

/** Whether the build links the static archives that it found itself. */
export const linksOwnLibraries = process.platform === 'linux' && !process.env.RANKWISE_LIBS;

/** A path for what a suite builds, which is removed after it. */
export function temporaryOutput() {
  const folder = mkdtempSync(join(tmpdir(), 'rankwise-link-'));
  afterAll(() => rmSync(folder, { recursive: true }));
  return join(folder, 'output');
}

/** Runs the compiler from the project's root. `input` is its standard input. */
export function compileAndLink(args, output, input) {
  const flags = [...config.flags(), '-O0', '-Inative'];
  // The addon's wrappers are not among a small program's sources.
  const unwrapped = config.linkFlags().filter((flag) => !flag.includes('--wrap'));
  const link = ['-o', output, ...unwrapped, ...config.libraries()];
  // The sanitizers' runtime is preloaded for Node alone.
  const env = { ...process.env, LD_PRELOAD: '' };
  return spawnSync(compiler, [...flags, ...args, ...link], { cwd: root, encoding: 'utf8', env, input });
}
