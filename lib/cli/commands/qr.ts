import { indexRange } from '../../core/arrays.js';
import { diagonalOf, type Matrix } from '../../core/matrix.js';
import { bar, counted, figure, percent, shortened, table } from '../../core/text.js';
import { hqrrpAsync } from '../../factor/qr/hqrrp.js';
import { qrAsync } from '../../factor/qr/qr.js';
import { columnNormsOf } from '../../kernels/dense.js';
import { runAsync } from '../../kernels/runners.js';
import { command, numbered } from '../command.js';
import { readTable } from '../input/read.js';
import { readFlags } from '../input/read-flags.js';
import { countFor, seedFlag } from '../output/components.js';
import { concerning } from '../terminal/failure.js';
import { fraction, integer, output, toggle } from '../usage/flags.js';

export const qr = command({
  name: 'qr',
  operands: ['FILE'],
  purpose: 'The QR factorization, with or without pivoting',
  details: `Finds the thin A = QR, or with pivoting A[:, perm] = QR. The summary has the diagonal of R,
and the part of each column's length that is new: outside the span of the columns before it.`,
  flags: {
    pivot: toggle('Take the columns in order of importance'),
    rank: { ...integer(1, 'Pivot, and stop after this many columns'), short: 'k' },
    tol: fraction('Pivot, and stop at this relative error'),
    seed: seedFlag,
    out: output('matrix', 'Write R, as .csv, .tsv, .npy or .mtx; - is standard output'),
    'out-q': output('matrix', 'Write Q'),
    'out-perm': output('matrix', 'Write the order of the columns, as indices from 0'),
    ...readFlags,
  },
  examples: ['rankwise qr A.npy --out R.npy --out-q Q.npy', 'rankwise qr sensors.csv --rank 5'],
  async run([path], values, stage) {
    const input = await readTable(path, values, stage);
    const { matrix: A, labels } = input;
    const { rank, tol, seed } = values;
    const pivoted = !!(values.pivot || rank || tol);
    const factors = values['out-q'] ? ('explicit' as const) : ('none' as const);
    const options = { factors, seed, overwrite: true, ...stage('Factoring') };
    const { Q, R, perm, method, error } = await concerning(input.title, async () => {
      const { count } = countFor(A, '--rank', rank, true);
      return pivoted
        ? { ...(await hqrrpAsync(A, { ...options, rank: count, tol })), method: 'hqrrp' }
        : { ...(await qrAsync(A, options)), perm: indexRange(A.cols), error: 0 };
    });
    const names = Array.from(perm, (j) => input.nameOf(j));
    const [diagonal, lengths] = [diagonalOf(R), await runAsync(columnNormsOf(R))];
    const row = (j: number) => {
      const share = lengths[j] && Math.abs(diagonal[j]) / lengths[j];
      return [shortened(names[j]), figure(diagonal[j]), percent(share), bar(share)];
    };
    const left = error > 0 ? `, leaving a relative error of ${figure(error, 3)}` : '';
    return {
      input,
      notes: tol && error > tol ? ['--rank stopped the factorization short of --tol'] : [],
      summary: () => [
        `${pivoted ? 'Pivoted QR' : 'QR'} with ${counted(R.rows, 'column')} in Q${left}`,
        '',
        ...table(['', 'Diagonal of R', 'New', ''], 'lrrl', R.rows, row),
      ],
      json: () => ({ columnNames: names, R: R.toArray(), perm: [...perm], error, method }),
      outputs: {
        out: () => ({ matrix: R, columnNames: names }),
        'out-q': () => ({ matrix: Q as Matrix, columnNames: numbered('Q', R.rows), labels }),
        'out-perm': () => ({
          matrix: Float64Array.from(perm),
          columnNames: ['index'],
          labels: [{ name: 'name', values: names }],
        }),
      },
    };
  },
});
