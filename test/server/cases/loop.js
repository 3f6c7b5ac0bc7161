// A thousand calls that never give way to the event loop, each returning 8 MB.
import { matmul } from 'rankwise';
import { matrix, report, status } from './support.js';

const A = matrix(1000, 2);
const peaks = [];
for (let i = 1; i <= 1000; i++) {
  matmul(A, A.T);
  if (i % 250 === 0) peaks.push(status('VmHWM') / 1024);
}
report(peaks);
