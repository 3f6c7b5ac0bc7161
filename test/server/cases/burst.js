// Three hundred calls at once on one input, given as a typed array or as rows.
import { lstsqAsync } from 'rankwise';
import { matrix, report, status } from './support.js';

const [A, b] = [matrix(4000, 100), matrix(4000, 1).data];
const input = process.argv[2] === 'rows' ? A.toArray() : A;
const call = () => lstsqAsync(input, b, { standardErrors: true });
await call();
const [before, order] = [status('VmHWM'), []];
await Promise.all(Array.from({ length: 300 }, (_, k) => call().then(() => order.push(k))));
report({ addedMegabytes: (status('VmHWM') - before) / 1024, inOrder: order.every((k, at) => k === at) });
