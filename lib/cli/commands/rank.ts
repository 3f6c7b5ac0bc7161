import { indexRange } from '../../core/arrays.js';
import { runAsync } from '../../kernels/runners.js';
import { interceptName, ones, pickColumns } from '../columns.js';
import { command } from '../command.js';
import { type Dependencies, dependenciesOf } from '../dependencies.js';
import { concerning } from '../failure.js';
import { fraction, output, toggle } from '../flags.js';
import { readFlags, readTable } from '../input.js';
import { relations } from '../relation.js';
import { counted, figure, grouped } from '../text.js';

/** Numbers that were saved with six digits hide a dependency at about this level. */
const suspect = 1e-5;

function verdict({ rank, rcond, singularValues: s }: Dependencies): string[] {
  if (rank === 0) return [];
  const [kept, next] = [s[rank - 1] / s[0], s[rank] / s[0]];
  const gap = rank < s.length ? `, and the next is ${figure(next, 2)}` : '';
  const lines = [
    '',
    `With columns of length 1, the last singular value that counts is ${figure(kept, 2)} of the first${gap}.`,
    `The cutoff, --rcond, is ${figure(rcond, 2)}.`,
  ];
  if (kept < suspect)
    lines.push(`If the numbers were rounded, --rcond ${figure(4 * kept, 1)} shows what is nearly dependent.`);
  return lines;
}

export const rank = command({
  name: 'rank',
  operands: ['FILE'],
  purpose: 'The rank, and which columns depend on which',
  details: `Finds the numerical rank, and gives each dependent column as a combination of the others.
Columns are scaled to length 1 first, so their units do not matter.`,
  flags: {
    rcond: fraction('Singular values below X times the first count as zero. Default: rounding error'),
    intercept: toggle('Add a column of ones, to find constant columns and offsets too'),
    out: output('matrix', 'Write the data without its dependent columns'),
    ...readFlags,
  },
  examples: [
    'rankwise rank features.csv',
    'rankwise rank rounded.csv --rcond 1e-5 --intercept --out independent.csv',
  ],
  async run([path], values, stage) {
    const input = await readTable(path, values, stage);
    const { matrix, labels, columnNames } = input;
    const sources = [...(values.intercept ? [ones] : []), ...indexRange(matrix.cols)];
    const names = sources.map((j) => (j === ones ? interceptName : input.nameOf(j)));
    const run = stage('Finding the rank');
    const A = await runAsync(pickColumns(matrix, sources), run);
    const found = await concerning(input.title, () =>
      runAsync(dependenciesOf(A, { rcond: values.rcond }), run),
    );
    const { rank, rcond, dependent, independent } = found;
    const columns = `${counted(A.cols, 'column')}${values.intercept ? ', counting the intercept' : ''}`;
    const forced = A.rows < A.cols && rank === A.rows;
    return {
      input,
      summary: () => [
        `Rank ${grouped(rank)} of ${columns}. ${
          dependent.length > 0
            ? `${counted(dependent.length, 'dependent column')}:`
            : 'None depends on the others.'
        }`,
        ...relations(dependent, names, sources.indexOf(ones)),
        ...(forced
          ? [`With ${counted(A.rows, 'row')}, no more than ${grouped(A.rows)} can be independent.`]
          : []),
        ...verdict(found),
      ],
      json: () => ({
        rank,
        rcond,
        singularValues: [...found.singularValues],
        independent: independent.map((j) => names[j]),
        dependent: dependent.map(({ column, terms, omitted }) => ({
          name: names[column],
          dependsOn: terms.map(({ column, coefficient }) => ({ name: names[column], coefficient })),
          omitted,
        })),
      }),
      outputs: {
        async out() {
          const kept = independent.map((j) => sources[j]).filter((j) => j !== ones);
          const picked = await runAsync(pickColumns(matrix, kept), run);
          return { matrix: picked, labels, columnNames: columnNames && kept.map((j) => columnNames[j]) };
        },
      },
    };
  },
});
