// Running commands, and skipping work whose inputs have not changed.
import { execFile, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const root = dirname(dirname(fileURLToPath(import.meta.url)));

/** Runs a command and returns its output, which is shown only if it fails.
 * @param {string} command @param {string[]} args
 * @param {import('node:child_process').SpawnSyncOptions & { advice?: string }} [options] @returns {string} */
export function run(command, args, { advice = '', ...options } = {}) {
  // On Windows, npm and the packages' commands are batch files.
  const shell = process.platform === 'win32' && (command === 'npm' || command.includes('.bin'));
  const words = [command, ...args].map((word) => (shell && /[ &^<>|]/.test(word) ? `"${word}"` : word));
  const { status, error, stdout, stderr } = spawnSync(words[0], words.slice(1), {
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    shell,
    ...options,
  });
  if (status === 0) return String(stdout);
  throw new Error(
    `${error?.message ?? `${stdout ?? ''}${stderr ?? ''}`}\n${words.join(' ')} failed. ${advice}`,
  );
}

/** Runs a command beside others, and passes on its warnings.
 * @param {string[]} words */
export async function runAside([command, ...args]) {
  const { stderr } = await promisify(execFile)(command, args, { maxBuffer: 2 ** 28 });
  process.stderr.write(stderr);
}

/** Does the work for each item, one at a time on each core, and stops at the first failure.
 * @template T @param {T[]} items @param {(item: T) => Promise<void>} work */
export async function onEveryCore(items, work) {
  const queue = [...items];
  async function serve() {
    try {
      while (queue.length > 0) await work(/** @type {T} */ (queue.shift()));
    } finally {
      queue.length = 0;
    }
  }
  await Promise.all(Array.from({ length: availableParallelism() }, serve));
}

/** @param {string} name @returns {string} */
export const toolPath = (name) => join(root, 'node_modules', '.bin', name);

/** @param {string[]} paths @returns {string} */
function fingerprint(paths) {
  const hash = createHash('sha256');
  for (const path of paths) {
    if (statSync(path).isFile()) hash.update(path).update(readFileSync(path));
    else
      hash.update(
        fingerprint(
          readdirSync(path)
            .sort()
            .map((name) => join(path, name)),
        ),
      );
  }
  return hash.digest('hex');
}

/** Runs `action` unless `output` was made from these same inputs and settings. Paths are from the project's root.
 * @param {string} label @param {string} output @param {string[]} inputs @param {() => unknown} action */
export async function step(label, output, inputs, action, settings = '') {
  const stamp = join('build', 'stamps', output.replace(/\W/g, '-'));
  const current = fingerprint(inputs) + settings;
  if (existsSync(output) && existsSync(stamp) && readFileSync(stamp, 'utf8') === current) return;
  if (label) console.error(`${label}…`);
  // A step that fails must not pass for current once the edit is undone.
  rmSync(stamp, { force: true });
  await action();
  mkdirSync(dirname(stamp), { recursive: true });
  writeFileSync(stamp, current);
}

/** Installs Debian packages that are missing.
 * @param {string[]} names */
export function requirePackages(names) {
  if (spawnSync('dpkg', ['-s', ...names]).status === 0) return;
  const [command, ...prefix] = [
    ...(process.getuid?.() === 0 ? [] : ['sudo']),
    'env',
    'DEBIAN_FRONTEND=noninteractive',
  ];
  const advice = `On Debian 12, run: sudo apt-get install ${names.join(' ')}`;
  for (const action of [['update'], ['install', '-y', '--no-install-recommends', ...names]])
    run(command, [...prefix, 'apt-get', '-qq', ...action], { advice });
}

/** Says what is left undone for want of MPI, which in CI is a failure.
 * @param {string} what */
export function skipWithoutMpi(what) {
  const message = `${what} needs Open MPI. On Debian 12: sudo apt-get install libopenmpi-dev openmpi-bin`;
  if (process.env.RANKWISE_REQUIRE_MPI) throw new Error(message);
  console.error(`Skipped: ${message}`);
}

/** Runs a script's work from the project's root, and turns an error into its message and an exit code.
 * @param {() => unknown} work */
export async function main(work) {
  process.chdir(root);
  try {
    await work();
  } catch (error) {
    console.error(error instanceof Error ? error.message : error);
    process.exitCode = 1;
  }
}
