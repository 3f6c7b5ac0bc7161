// The address space is capped at a little more than is in use, so large allocations fail.
import { execFileSync } from 'node:child_process';
import { qr, rpCholeskyQR, svd, svdAsync } from 'rankwise';
import { matrix, report, status } from './support.js';

const [square, tall, small] = [matrix(2500, 2500), matrix(6_000_000, 1), matrix(300, 300)];
await Promise.all([svdAsync(matrix(900, 900)), qr(small)]);
const outcomes = [];
// The first cap stops a result, and the others the workspace of a kernel.
for (const spare of [40, 180, 260]) {
  globalThis.gc();
  execFileSync('prlimit', [
    '--pid',
    String(process.pid),
    `--as=${1024 * status('VmSize') + spare * 2 ** 20}:`,
  ]);
  for (const call of [async () => svd(square), () => svdAsync(square), async () => rpCholeskyQR(tall)]) {
    outcomes.push(
      await call().then(
        () => 'done',
        (error) => error.code,
      ),
    );
    globalThis.gc();
  }
}
report({ outcomes, afterwards: svd(small).rank });
