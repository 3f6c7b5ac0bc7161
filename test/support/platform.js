// What this system has. A test that needs something else is reported as skipped.
import { existsSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Only Linux has /proc, and tools such as prlimit. */
export const isLinux = process.platform === 'linux';
export const isGlibc = isLinux && !existsSync('/etc/alpine-release');

/** Bash, pipes with names, signals that can be caught, and file modes. */
export const isUnix = process.platform !== 'win32';

/** Whether the build links static archives that it found itself. Otherwise it promises less. */
export const ownsLibraries = isLinux && !process.env.RANKWISE_LIBS;

/** Whether a call into LAPACK can pause. Under the sanitizers, kernels keep to the compute thread's own stack. */
export const canPause = (isGlibc || !isUnix) && !process.env.LD_PRELOAD?.includes('asan');

/** Windows allows symbolic links to some users only. */
export const canSymlink = (() => {
  const folder = mkdtempSync(join(tmpdir(), 'rankwise-link-'));
  try {
    symlinkSync('.', join(folder, 'link'));
    return existsSync(join(folder, 'link'));
  } catch {
    return false;
  } finally {
    rmSync(folder, { recursive: true });
  }
})();
