import { mkdirSync, mkdtempSync, readdirSync, readlinkSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DiskMatrix, writeMatrix } from 'rankwise';
import { afterAll } from 'vitest';
import { isLinux } from '../support/platform.js';

export const folder = mkdtempSync(join(tmpdir(), 'rankwise-disk-'));
export const scratch = join(folder, 'scratch');
mkdirSync(scratch);
afterAll(() => rmSync(folder, { recursive: true }));

let files = 0;

export function saved(A) {
  const path = join(folder, `${files++}.npy`);
  writeMatrix(path, A);
  return path;
}

/** The least budget gives float64 tiles of 6 × 6, and room for 24 of them. */
export const onDisk = (A, memory = 16_384) => DiskMatrix.open(saved(A), { memory, scratch });

/** The files in the folder that this process has open, with a name or without. Only Linux says. */
export function openFiles() {
  if (!isLinux) return [];
  const target = (descriptor) => {
    try {
      return readlinkSync(`/proc/self/fd/${descriptor}`);
    } catch {
      return '';
    }
  };
  return readdirSync('/proc/self/fd')
    .map(target)
    .filter((path) => path.startsWith(folder));
}
