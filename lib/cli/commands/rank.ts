import { indexRange } from '../../core/arrays.js';
import { counted, figure, grouped } from '../../core/text.js';
import { rankAt } from '../../core/vectors.js';
import { runAsync } from '../../kernels/runners.js';
import { type Dependencies, dependenciesOf } from '../../rank/dependencies.js';
import { pickColumns } from '../../sources/columns.js';
import { command } from '../command.js';
import { readTable } from '../input/read.js';
import { readFlags } from '../input/read-flags.js';
import { relations, withIntercept } from '../output/relation.js';
import { concerning } from '../terminal/failure.js';
import { fraction, output, toggle } from '../usage/flags.js';

/** Numbers that were saved with six digits hide a dependency at about this level. */
const suspect = 1e-5;

const judged = ({ spectra }: Dependencies, scale: boolean) => (scale ? spectra.scaled : spectra.given);

function verdict(found: Dependencies, scale: boolean): string[] {
  const [{ rank, rcond }, s, unit] = [found, judged(found, scale), judged(found, true)];
  if (rank === 0) return [];
  const [kept, next] = [s[rank - 1] / s[0], s[rank] / s[0]];
  const gap = rank < s.length ? `, and the next is ${figure(next, 2)}` : '';
  const lines = [
    '',
    `${scale ? 'With columns of length 1, the' : 'The'} last singular value that counts is ${figure(kept, 2)} of the first${gap}.`,
    `The cutoff, --rcond, is ${figure(rcond, 2)}.`,
  ];
  // Units alone can make a singular value small, so rounding is looked for among the scaled columns.
  const least = unit[rankAt(unit, rcond) - 1] / unit[0];
  if (least < suspect)
    lines.push(
      `If the numbers were rounded, --scale --rcond ${figure(4 * least, 1)} shows what is nearly dependent.`,
    );
  return lines;
}

function unitsNote(found: Dependencies, scale: boolean): string[] {
  const otherRank = rankAt(judged(found, !scale), found.rcond);
  if (found.rank === otherRank) return [];
  const other = scale ? 'as they are given, without --scale' : 'at length 1, with --scale';
  return [`The columns' units decide the rank: ${other}, it is ${grouped(otherRank)}`];
}

/** The default cutoff grows with the matrix, and in float32 soon passes far above the rounding in the numbers. */
function precisionNote({ rank, rcond }: Dependencies, s: Float64Array): string[] {
  const [coarse, fine] = [rankAt(s, 1e-4), rankAt(s, 1e-6)];
  if (fine <= rank) return [];
  const advice = `--rcond ${coarse === fine ? '1e-4' : '1e-6'} gives rank ${grouped(fine)}`;
  return [`The default cutoff, ${figure(rcond, 2)}, is coarse for float32 of this size: ${advice}`];
}

export const rank = command({
  name: 'rank',
  operands: ['FILE'],
  purpose: 'The rank, and which columns depend on which',
  details: `Finds the numerical rank, and gives each dependent column as a combination of the others.
The matrix is judged as it is given, so a column in tiny units may count as zero, unless --scale is on.`,
  flags: {
    rcond: fraction('Singular values below X times the first count as zero. Default: max(rows, columns)·ε'),
    scale: toggle('Give each column length 1 first, as columns in different units need'),
    intercept: toggle('Add a column of ones, to find constant columns and offsets too'),
    out: output('matrix', 'Write the data without its dependent columns'),
    ...readFlags,
  },
  examples: [
    'rankwise rank features.csv',
    'rankwise rank rounded.csv --scale --rcond 1e-5 --intercept --out independent.csv',
  ],
  async run([path], values, stage) {
    const input = await readTable(path, values, stage);
    const { matrix, labels, columnNames } = input;
    const { scale = false, intercept = false } = values;
    const names = withIntercept(input.names(), intercept);
    const run = stage('Finding the rank');
    const A = await runAsync(pickColumns(matrix, indexRange(matrix.cols), intercept), run);
    const found = await concerning(input.title, () =>
      runAsync(dependenciesOf(A, { rcond: values.rcond, scale }), run),
    );
    const { rank, rcond, dependent, independent } = found;
    const columns = `${counted(A.cols, 'column')}${intercept ? ', counting the intercept' : ''}`;
    const forced = A.rows < A.cols && rank === A.rows;
    return {
      input,
      notes: [
        ...unitsNote(found, scale),
        ...(values.rcond ? [] : precisionNote(found, judged(found, scale))),
      ],
      summary: () => [
        `Rank ${grouped(rank)} of ${columns}. ${
          dependent.length > 0
            ? `${counted(dependent.length, 'dependent column')}:`
            : 'None depends on the others.'
        }`,
        ...relations(dependent, names, intercept),
        ...(forced
          ? [`With ${counted(A.rows, 'row')}, no more than ${grouped(A.rows)} can be independent.`]
          : []),
        ...verdict(found, scale),
      ],
      json: () => ({
        rank,
        rcond,
        singularValues: [...judged(found, scale)],
        independent: independent.map((j) => names[j]),
        dependent: dependent.map(({ column, terms, omitted, approximate }) => ({
          name: names[column],
          dependsOn: terms.map(({ column, coefficient }) => ({ name: names[column], coefficient })),
          omitted,
          approximate,
        })),
      }),
      outputs: {
        async out() {
          const kept = independent.map((j) => j - Number(intercept)).filter((j) => j >= 0);
          const picked = await runAsync(pickColumns(matrix, kept), run);
          return { matrix: picked, labels, columnNames: columnNames && kept.map((j) => columnNames[j]) };
        },
      },
    };
  },
});
