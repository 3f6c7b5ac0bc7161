// Peak resident memory, each call in a process of its own, on files of eight times the budget.
import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { gaussian } from '../../bench/gallery.js';
import { isLinux } from '../support/platform.js';
import { saved, scratch } from './support.js';

const [long, short] = [1_500_000, 20];
const [A, memory] = [gaussian(long, short), long * short];
const paths = { tall: saved(A), wide: saved(A.T) };

test.runIf(isLinux).each([
  ['farPCA(D, { rank: 2 })', 'tall'],
  ['farPCA(D, { rank: 2 })', 'wide'],
  ['rbki(D, { rank: 2, accuracy: 1e-15 })', 'tall'],
  ['pca(D, { components: 2 }).transform(D)', 'tall'],
  ['qr(D)', 'tall'],
  ['lstsq(D, new Float64Array(D.rows).fill(1))', 'tall'],
  ['lstsq(D, new Float64Array(D.rows).fill(1))', 'wide'],
])('%s on a %s file stays within the budget and 150 MB', (call, shape) => {
  const code = `import { readFileSync } from 'node:fs';
    import { DiskMatrix, farPCA, lstsq, pca, qr, rbki } from 'rankwise';
    const D = DiskMatrix.open(process.argv[1], { memory: ${memory}, scratch: process.argv[2] });
    ${call};
    console.log(/VmHWM:\\s*(\\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]);`;
  const kilobytes = execFileSync(
    process.execPath,
    ['--input-type=module', '-e', code, paths[shape], scratch],
    {
      encoding: 'utf8',
      timeout: 100_000,
    },
  );
  expect(1024 * Number.parseInt(kilobytes, 10)).toBeLessThan(memory + 150e6);
});
