// Run as a child process, on the built package: prints a hash of each function's result.
import { createHash } from 'node:crypto';
import { serialize } from 'node:v8';
import * as exported from '#lib/index.js';
import { convert, geometric, withSpectrum } from '../../build/bench/gallery.js';

const rankwise = { ...exported };
const jobs = {
  hqrrp: {},
  rrqr: { method: 'strong', rcond: 1e-3 },
  qlp: {},
  randUTV: { power: 2 },
  powerURV: {},
  rurvROS: {},
  rpCholeskyQR: { sketch: 'sparse' },
  farPCA: { tol: 0.01 },
  rbki: { rank: 13 },
  qr: { method: 'tsqr' },
  svd: {},
  pca: { components: 5, scale: true },
  lu: {},
  pinv: {},
  rsvd: { rank: 13 },
};
const hashes = {};
for (const dtype of ['float64', 'float32']) {
  for (const order of ['row', 'col']) {
    const A = convert(withSpectrum(701, 203, geometric(150, 1e5)), dtype, order);
    for (const [name, options] of Object.entries(jobs)) {
      const bytes = serialize(rankwise[name](A, options));
      hashes[`${name} ${dtype} ${order}`] = createHash('sha256').update(bytes).digest('hex');
    }
  }
}
console.log(JSON.stringify(hashes));
