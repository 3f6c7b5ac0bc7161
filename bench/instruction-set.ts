// With --avx2, holds rankwise and the peers to AVX2. This runs before the rest of the library, which tunes itself as it loads.
import { addon } from '#lib/kernels/addon.js';

if (process.argv.includes('--avx2')) {
  if (!addon.setSimd('avx2') || !addon.fitBlas()) throw new Error('this CPU or build cannot be held to AVX2');
  Object.assign(process.env, { OPENBLAS_CORETYPE: 'Haswell', MKL_ENABLE_INSTRUCTIONS: 'AVX2' });
}
