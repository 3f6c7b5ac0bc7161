import type { FloatArray } from '../../core/arrays.js';
import { Matrix } from '../../core/matrix.js';
import { counted, figure, listed, shortened, table } from '../../core/text.js';
import type { Clause } from '../../io/fault.js';
import { runAsync } from '../../kernels/runners.js';
import { asRecord } from '../../models/model.js';
import { command } from '../command.js';
import { readPca } from '../input/model-file.js';
import { readTable } from '../input/read.js';
import { type ReadValues, readFlags } from '../input/read-flags.js';
import { labelName, type Table } from '../input/table.js';
import { componentsOf, reportFlag } from '../output/components.js';
import { Measurer } from '../report/outliers.js';
import { reportPage } from '../report/page.js';
import { concerning, UsageError } from '../terminal/failure.js';
import type { Stage } from '../terminal/session.js';
import { output, toggle } from '../usage/flags.js';

const advice = 'pass --by-position if they are in the order of the model';

/** It is the model that sets `columns`, and no advice may take one of them away. */
const forModel: Partial<Record<Clause['topic'], string>> = {
  absent: 'the model needs',
  unnamed: `so ${advice}`,
  repeated: 'the model needs one, so rename the others',
  labelled: 'is one that the model needs, so it cannot be a label',
  inapplicable: `this matrix has no names, so ${advice}`,
  setAside: 'since the model needs this column',
};

const reword = ({ topic, option = 'columns' }: Clause) =>
  option === 'columns' ? forModel[topic] : undefined;

/** The reader is asked for the model's columns alone, so that a gap in any other costs no row. */
async function readByName(
  path: string,
  names: string[],
  values: ReadValues,
  stage: Stage,
  mean: FloatArray,
): Promise<Table> {
  if (values.columns) throw new UsageError('the model names its columns, so --columns needs --by-position');
  const input = await readTable(path, { ...values, columns: names }, stage, { mean, reword });
  const found = new Set(input.columnNames?.map((name) => name.normalize()));
  // The reader takes a name such as "3" for an index, if no column has it.
  const absent = names.filter((name) => !found.has(name.normalize())).map((name) => `"${shortened(name)}"`);
  if (absent.length > 0) throw new Error(`${input.title}: the model needs columns named ${listed(absent)}`);
  return input;
}

function widthFault({ heading, matrix, labels }: Table, cols: number): Error {
  const fault = `${heading}, but the model takes ${counted(cols, 'column')}`;
  // The flags that choose columns are not for sparse files.
  if (!(matrix instanceof Matrix)) return new Error(fault);
  if (matrix.cols > cols)
    return new Error(
      `${fault}; set the others aside with --exclude or --label, or list the model's in --columns`,
    );
  const texts = listed(labels.map((label) => shortened(labelName(label))));
  const aside = texts ? `. Set aside as text: ${texts}` : '';
  return new Error(
    `${fault}; --exclude and --label set columns aside, and an empty one with no name counts only if --columns lists it${aside}`,
  );
}

export const transform = command({
  name: 'transform',
  operands: ['MODEL', 'FILE'],
  purpose: 'The scores of new rows, by a model from pca --save',
  details: `Applies a saved PCA to the rows of FILE. Columns are matched by name, in any order, and others
are ignored. A model that was fitted without names takes the columns in order.
--missing mean fills in the model's mean, so that a row's scores do not depend on the other rows.`,
  flags: {
    'by-position': toggle('Take the columns in order, as a FILE without names needs'),
    out: output('matrix', 'Write the scores, as .csv, .tsv, .npy or .mtx; - is standard output'),
    report: reportFlag,
    ...readFlags,
  },
  examples: [
    'rankwise transform model.json new.csv --out scores.csv',
    'rankwise transform model.json new.npy --by-position --out -',
  ],
  async run([modelPath, path], values, stage) {
    const { model, columnNames } = await readPca(modelPath);
    const byName = columnNames && !values['by-position'];
    const reading: ReadValues = { missing: model[asRecord]().missing && 'keep', ...values };
    const input = await (byName
      ? readByName(path, columnNames, reading, stage, model.mean)
      : readTable(path, reading, stage, { mean: model.mean }));
    const [{ matrix, labels }, { cols }] = [input, model.components];
    if (matrix.cols !== cols) throw widthFault(input, cols);
    const scores = await concerning(input.title, () =>
      model.transformAsync(matrix, stage('Projecting')).catch((error) => {
        if (error.code !== 'ERR_NOT_FINITE') throw error;
        throw new Error(`${input.cell(error.row, error.column)}, which is too large for a float32 model`);
      }),
    );

    const components = componentsOf(model, columnNames ?? input.names());
    const { names } = components;
    const notes = [
      byName
        ? `Matched the model's ${counted(cols, 'column')} by name, and used no other`
        : `Took the model's ${counted(cols, 'column')} by position`,
    ];
    const verdict = `Scores on ${counted(names.length, 'component')}, fitted to ${counted(model.samples, 'row')}`;
    const [shown, tags] = [names.slice(0, 6), labels.slice(0, 1)];
    const head = [...tags.map((label) => shortened(labelName(label))), ...shown];
    const row = (i: number) => [
      ...tags.map(({ values }) => shortened(values[i])),
      ...shown.map((_, c) => figure(scores.get(i, c), 5)),
    ];
    return {
      input,
      notes,
      summary: () => [
        shown.length < names.length ? `${verdict}. The first ${shown.length}:` : verdict,
        '',
        ...table(head, 'l'.repeat(tags.length), scores.rows, row, 10),
        ...(values.out ? [] : ['--out FILE writes the scores, and --out - prints them as CSV.']),
      ],
      json: () => ({
        columnNames: names,
        scores: scores.toArray(),
        labels,
      }),
      outputs: {
        out: () => ({ matrix: scores, columnNames: names, labels }),
        async report() {
          const measurer = new Measurer(model, input);
          const measures = measurer.split(await runAsync(measurer.measure(matrix), stage('Projecting')));
          return reportPage(
            { kind: 'Scores', input, notes, verdict, components, ...measures },
            values.label,
            stage,
          );
        },
      },
    };
  },
});
