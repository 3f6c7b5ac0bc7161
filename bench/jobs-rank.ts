// The jobs on rank and null space, against the SVD that NumPy and SciPy take for them.
import * as rankwise from '#lib/index.js';
import { Matrix } from '#lib/index.js';
import { geometric, withSpectrum } from './gallery.js';
import type { Job } from './jobs.js';
import type { Outputs } from './peers/python.js';
import { copy, norm, orthogonalityDefect, preciseProduct } from './reference.js';

const [size, nullity] = [3000, 5];
const deficient = () => withSpectrum(size, size, geometric(size - nullity, 1e6));
const shared = { flops: (4 / 3) * size ** 3, twin: true };

export const rankJobs: Job[] = [
  {
    ...shared,
    name: `rank, ${size}², nullity ${nullity}`,
    rivals: [{ peers: ['matrix_rank'], target: 4 }],
    prepare() {
      const whole = deficient();
      return (order) => {
        const A = copy(whole, order);
        return {
          inputs: { A },
          call: (suffix) => (suffix ? rankwise.rankAsync(A) : rankwise.rank(A)),
          outputs: (rank: number) => ({ rank: Matrix.wrap([rank], 1, 1) }),
          error: ({ rank }) => Math.abs(rank.get(0, 0) - (size - nullity)),
        };
      };
    },
  },
  {
    ...shared,
    name: `nullSpace, ${size}², nullity ${nullity}`,
    rivals: [{ peers: ['null_space'], target: 4 }],
    prepare() {
      const whole = deficient();
      // σ₁ is 1, and a basis of the wrong size is wholly wrong.
      const error = ({ W }: Outputs) =>
        W.cols === nullity ? Math.max(norm(preciseProduct(whole, W)), norm(orthogonalityDefect(W))) : 1;
      return (order) => {
        const [A, options] = [copy(whole, order), order === 'col' ? { order } : {}];
        return {
          inputs: { A },
          call: (suffix) => (suffix ? rankwise.nullSpaceAsync(A, options) : rankwise.nullSpace(A, options)),
          outputs: (W: Matrix) => ({ W }),
          error,
        };
      };
    },
  },
];
