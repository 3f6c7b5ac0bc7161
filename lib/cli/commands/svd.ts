import { columnsOf } from '../../core/matrix.js';
import { counted, figure } from '../../core/text.js';
import { normAsync } from '../../lowrank/norm.js';
import { svdAsync } from '../../lowrank/svd.js';
import { matmulAsync } from '../../sources/matmul.js';
import { command, numbered } from '../command.js';
import { readTable } from '../input/read.js';
import { readFlags } from '../input/read-flags.js';
import { type Components, componentSummary, countFor, reportFlag, seedFlag } from '../output/components.js';
import { reportPage } from '../report/page.js';
import { concerning } from '../terminal/failure.js';
import { fraction, integer, output } from '../usage/flags.js';

export const svd = command({
  name: 'svd',
  operands: ['FILE'],
  purpose: 'Singular values and vectors',
  details: `Finds A ≈ U·diag(s)·Vᵀ, with nothing centred. It keeps every singular value,
or the first 20 of a matrix with both sides over 1000, or a sparse one with over 10⁸ cells.`,
  flags: {
    rank: { ...integer(1, 'Keep this many singular values'), short: 'k' },
    tol: fraction('Keep the fewest that leave this relative error, such as 0.01'),
    seed: seedFlag,
    out: output('matrix', 'Write s, as .csv, .tsv, .npy or .mtx; - is standard output'),
    'out-u': output('matrix', 'Write U, a row for each row of FILE'),
    'out-v': output('matrix', 'Write V, a row for each column of FILE'),
    report: reportFlag,
    ...readFlags,
  },
  examples: [
    'rankwise svd ratings.mtx --rank 20',
    'rankwise svd image.npy --tol 0.05 --out s.npy --out-u U.npy --out-v V.npy',
  ],
  async run([path], values, stage) {
    const input = await readTable(path, values, stage);
    const { matrix: A, labels } = input;
    const { tol, seed } = values;
    const { norm, notes, U, s, V, rank, error, method, converged } = await concerning(
      input.title,
      async () => {
        const { count, notes } = countFor(A, '--rank', values.rank, tol !== undefined);
        const run = stage('Factoring');
        return {
          notes,
          norm: await normAsync(A, run),
          ...(await svdAsync(A, { rank: count, tol, seed, ...run })),
        };
      },
    );
    if (!converged)
      notes.push(
        tol && rank === values.rank
          ? '--rank stopped the factorization short of --tol'
          : 'The iteration did not converge, so the last singular values may be inexact',
      );
    const names = numbered('SV', rank);
    const components: Components = {
      names,
      measure: 'Singular value',
      sizes: s,
      whole: 'sum of squares',
      shares: Array.from(s, (value) => norm && (value / norm) ** 2),
      loadings: V.T,
      features: input.names(),
    };
    const verdict = `${counted(rank, 'singular value')}, leaving a relative error of ${figure(error ?? 0, 3)}`;
    return {
      input,
      notes,
      summary: () => (norm > 0 && rank > 0 ? [verdict, '', ...componentSummary(components)] : [verdict]),
      json: () => ({
        columnNames: components.features,
        s: [...s],
        V: V.toArray(),
        rank,
        error,
        method,
        converged,
      }),
      outputs: {
        out: () => ({ matrix: s, columnNames: ['s'] }),
        'out-u': () => ({ matrix: U, columnNames: names, labels }),
        'out-v': () => ({
          matrix: V,
          columnNames: names,
          labels: [{ name: 'name', values: components.features }],
        }),
        async report() {
          if (rank === 0 || norm === 0) throw new Error('there is no singular value above 0 to plot');
          const scores = await matmulAsync(A, columnsOf(V, 0, Math.min(2, rank)), stage('Projecting'));
          return reportPage({ kind: 'SVD', input, notes, verdict, components, scores }, values.label, stage);
        },
      },
    };
  },
});
