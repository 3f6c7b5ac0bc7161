// The prebuilds of a release. lib/kernels/binary.ts names the same ones to users.
import { linuxArm64, linuxX64 } from './glibc.mjs';
import { macos } from './macos.mjs';
import { musl } from './musl.mjs';
import { windows } from './windows.mjs';

/** @type {Record<string, import('./recipe.mjs').Target>} */
export const targets = {
  'linux-x64': linuxX64,
  'linux-arm64': linuxArm64,
  'linux-x64-musl': musl,
  'darwin-arm64': macos('arm64'),
  'darwin-x64': macos('x64'),
  'win32-x64': windows,
};
