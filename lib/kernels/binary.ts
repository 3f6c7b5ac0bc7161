// Finds the addon's file for this platform and loads it, or says what to do.
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The prebuilds, and what each needs. */
const prebuilt: Record<string, string | undefined> = {
  'linux-x64': 'glibc 2.17',
  'linux-arm64': 'glibc 2.17',
  'linux-x64-musl': 'musl 1.2',
  'darwin-arm64': 'macOS 12',
  'darwin-x64': 'macOS 12',
  'win32-x64': 'Windows 10',
};

/** For a platform that can run another's prebuild. */
const nearest: Record<string, string | undefined> = {
  'linux-arm64-musl': 'Use an image with glibc, such as node:22-slim.',
  'win32-arm64': 'Use the x64 build of Node, which Windows 11 emulates.',
  'win32-ia32': 'Use the x64 build of Node.',
};

/** Whether this very process runs on musl, whatever else the system has installed. */
function isMusl(): boolean {
  try {
    return readFileSync('/proc/self/maps', 'latin1').includes('/ld-musl-');
  } catch {
    return existsSync('/etc/alpine-release');
  }
}

function failure(message: string, cause?: unknown): Error {
  return Object.assign(new Error(`rankwise ${message}`, cause ? { cause } : {}), {
    code: 'ERR_NATIVE_ADDON',
  });
}

function absence(target: string): Error {
  const build = 'install the package from its git repository, or run "npm run build" in a clone';
  if (prebuilt[target])
    return failure(`cannot find prebuilds/${target}/rankwise.node.
- If you bundle your code, leave this package out of the bundle (esbuild: --external:rankwise) and deploy its folder whole.
- To build the file from source, ${build}.`);
  return failure(`has no binary for ${target}. It has them for ${Object.keys(prebuilt).join(', ')}.
${nearest[target] ?? 'Run it on one of those.'} Or build it from source, which needs a 64-bit CPU: ${build}.`);
}

/** The OpenMP runtime of macOS ends the process if it cannot read this variable as it loads. */
function withoutBadThreadCount(load: () => unknown): unknown {
  const { OMP_NUM_THREADS } = process.env;
  if (OMP_NUM_THREADS === undefined || /^\d+(,\d+)*$/.test(OMP_NUM_THREADS)) return load();
  delete process.env.OMP_NUM_THREADS;
  try {
    return load();
  } finally {
    process.env.OMP_NUM_THREADS = OMP_NUM_THREADS;
  }
}

/** A development build comes before the prebuild, unless PREBUILDS_ONLY is set. */
export function loadBinary(): unknown {
  const { platform, arch, env } = process;
  const target = `${platform}-${arch}${platform === 'linux' && isMusl() ? '-musl' : ''}`;
  // A bundler that makes CommonJS leaves this undefined.
  if (!import.meta.url) throw absence(target);
  // Both the modules and the bundle lie two folders below the package's root.
  const root = env.RANKWISE_PREBUILD || fileURLToPath(new URL('../..', import.meta.url));
  const folders = [...(env.PREBUILDS_ONLY ? [] : ['build/Release']), `prebuilds/${target}`];
  const file = folders.map((folder) => resolve(root, folder, 'rankwise.node')).find(existsSync);
  if (!file) throw absence(target);
  try {
    return withoutBadThreadCount(() => createRequire(import.meta.url)(file));
  } catch (cause) {
    const reason = cause instanceof Error ? cause.message.split('\n')[0] : String(cause);
    const needs = prebuilt[target] ? ` It needs ${prebuilt[target]} or later.` : '';
    throw failure(
      `could not load ${file} (${reason}).
Deploy the whole of its folder: the libraries there must lie beside the addon.${needs}`,
      cause,
    );
  }
}
