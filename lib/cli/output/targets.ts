// Where each output goes. All of it is decided before any work, so that no work is lost and no input replaced.
import { accessSync, type BigIntStats, constants, fstatSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { extensionOf } from '../../io/path.js';
import { concerning, UsageError } from '../terminal/failure.js';
import type { Flags } from '../usage/flags.js';

export interface Target {
  flag: string;
  path: string;
  /** A stream is a pipe or a device. */
  kind: 'file' | 'stream' | 'stdout';
}

const matrixExtensions = ['npy', 'csv', 'tsv', 'txt', 'mtx'];

/** The same through any link or spelling. Undefined if there is nothing there to lose. */
function identityOf(file: string | number): string | undefined {
  let stats: BigIntStats;
  try {
    stats = typeof file === 'number' ? fstatSync(file, { bigint: true }) : statSync(file, { bigint: true });
  } catch {
    return undefined;
  }
  if (stats.isCharacterDevice() || stats.isSocket()) return undefined;
  // On Windows, some versions of Node give only the low half of the volume's number for a descriptor.
  return `${process.platform === 'win32' ? BigInt.asUintN(32, stats.dev) : stats.dev}:${stats.ino}`;
}

/** Also proves that it can be written. */
function locate(path: string): { kind: Target['kind']; identity?: string } {
  if (path === '-' || path === '/dev/stdout') return { kind: 'stdout', identity: 'stdout' };
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats?.isDirectory() || path.endsWith('/')) throw new Error('this is a directory, not a file');
  if (stats) accessSync(path, constants.W_OK);
  if (stats && !stats.isFile()) return { kind: 'stream', identity: identityOf(path) };
  const real = stats ? realpathSync.native(path) : join(realpathSync.native(dirname(path)), basename(path));
  accessSync(dirname(real), constants.W_OK);
  const ignoresCase = process.platform === 'win32' || process.platform === 'darwin';
  return { kind: 'file', identity: identityOf(path) ?? (ignoresCase ? real.toLowerCase() : real) };
}

export async function planTargets(
  inputs: string[],
  flags: Flags,
  values: Record<string, unknown>,
): Promise<Target[]> {
  const taken = new Map<string | undefined, string>();
  const claim = (identity: string | undefined, by: string) => {
    if (identity && taken.has(identity)) throw new UsageError(`${by} would overwrite ${taken.get(identity)}`);
    taken.set(identity, by);
  };
  for (const path of inputs)
    taken.set(identityOf(path === '-' ? 0 : path), path === '-' ? 'the input' : `the input ${path}`);
  claim(identityOf(1), 'standard output');
  if (values.json) claim('stdout', '--json');

  const targets: Target[] = [];
  for (const [flag, { writes }] of Object.entries(flags)) {
    const path = values[flag];
    if (!writes || typeof path !== 'string') continue;
    const { kind, identity } = await concerning(`cannot write ${path}`, () => locate(path));
    if (kind === 'stdout' && taken.has(identity))
      throw new UsageError(`--${flag} ${path} and ${taken.get(identity)} cannot share standard output`);
    claim(identity, `--${flag} ${path}`);
    if (kind === 'file' && writes === 'matrix' && !matrixExtensions.includes(extensionOf(path) ?? ''))
      throw new UsageError(
        `--${flag} ${path}: the name must end in .csv, .tsv, .npy or .mtx, with or without .gz`,
      );
    // `--report data.csv` is more likely a slip than a wish.
    if (kind === 'file' && writes === 'text' && matrixExtensions.includes(extensionOf(path) ?? ''))
      throw new UsageError(`--${flag} ${path}: this is a name for a matrix, which --${flag} does not write`);
    targets.push({ flag, path, kind });
  }
  // A pipe's reader may leave at any time, and the files should be there when it does.
  const order = ['file', 'stream', 'stdout'];
  return targets.sort((a, b) => order.indexOf(a.kind) - order.indexOf(b.kind));
}
