import { Matrix } from '../../core/matrix.js';
import { counted, figure, listed, shortened, table } from '../../core/text.js';
import type { Clause } from '../../io/fault.js';
import { runAsync } from '../../kernels/runners.js';
import type { Task } from '../../kernels/task.js';
import { asRecord } from '../../models/model.js';
import { type PCA, tasksOf } from '../../models/pca/model.js';
import { command } from '../command.js';
import { readPca } from '../input/model-file.js';
import { type ReadValues, readFlags } from '../input/read-flags.js';
import { LargeFile, memoryFlag } from '../input/streaming.js';
import { labelName, type Table } from '../input/table.js';
import { componentsOf, reportFlag } from '../output/components.js';
import { allScores, drawnRows, KeptScores, requireSecondPass, type Scored } from '../output/scores.js';
import { reportPage } from '../report/page.js';
import { concerning, UsageError } from '../terminal/failure.js';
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

/** The reader takes a name such as "3" for an index, if no column has it. */
function requireNames({ columnNames }: Table, names: string[]): void {
  const found = new Set(columnNames?.map((name) => name.normalize()));
  const absent = names.filter((name) => !found.has(name.normalize())).map((name) => `"${shortened(name)}"`);
  if (absent.length > 0) throw new Error(`the model needs columns named ${listed(absent)}`);
}

function widthFault({ title, heading, matrix, labels, file }: Table, cols: number): Error {
  const found = file.rowsAbove === undefined ? heading : `${title}: ${counted(matrix.cols, 'column')}`;
  const fault = `${found}, but the model takes ${counted(cols, 'column')}`;
  // Of the sparse formats only LIBSVM has labels, and the flags that choose columns are for none of them.
  if (!(matrix instanceof Matrix) && labels.length > 0 && matrix.cols < cols)
    return new Error(
      `${fault}; a LIBSVM file ends at its highest index, so end one line with ${cols}:0, or if the model's file had an index 0, give one line 0:0 and ${cols - 1}:0`,
    );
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

/** The scores of a table, or of a block of it. `names` are those that the model finds its columns by. */
function* scoresOf(input: Table, model: PCA, names?: string[]): Task<Scored> {
  const { cols } = model.components;
  if (names) requireNames(input, names);
  if (input.matrix.cols !== cols) throw widthFault(input, cols);
  try {
    return { matrix: yield* tasksOf(model).scores(input.matrix), labels: input.labels };
  } catch (error) {
    const { code, row, column } = error as { code?: string; row: number; column: number };
    if (code !== 'ERR_NOT_FINITE') throw error;
    throw new Error(`${input.cell(row, column)}, which is too large for a float32 model`);
  }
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
    memory: memoryFlag,
    ...readFlags,
  },
  examples: [
    'rankwise transform model.json new.csv --out scores.csv',
    'rankwise transform model.json new.npy --by-position --out -',
  ],
  async run([modelPath, path], values, stage) {
    const { model, columnNames } = await readPca(modelPath);
    const byName = values['by-position'] ? undefined : columnNames;
    if (byName && values.columns)
      throw new UsageError('the model names its columns, so --columns needs --by-position');
    // The reader is asked for the model's columns alone, so that a gap in any other costs no row.
    const reading: ReadValues = {
      missing: model[asRecord]().missing && 'keep',
      ...values,
      ...(byName && { columns: byName }),
      // The names of a vector's entries say as much as --field does.
      ...(byName?.every((name) => name.startsWith(`${values.field}[`)) && { field: undefined }),
    };
    const file = new LargeFile(path, reading, { mean: model.mean, reword: byName && reword });
    const kept = new KeptScores(file.allowance);
    const input = await file.read(stage, function* (block) {
      if (values.report) file.requireSecondPass('--report');
      if (kept.areAll) kept.add(yield* scoresOf(block, model, byName));
      if (kept.areAll) return;
      if ('json' in values && values.json)
        throw new Error(
          'the scores are too many to hold, as --json needs; write them with --out, or raise --memory',
        );
      requireSecondPass(file, values);
    });
    input.isFilledByFit = reading.missing === 'keep';
    const { matrix: scores, labels } = input.file.streamed
      ? kept.joined(input)
      : await concerning(input.title, () => runAsync(scoresOf(input, model, byName), stage('Projecting')));

    const { cols } = model.components;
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
        ...table(head, 'l'.repeat(tags.length), input.rows, row, 10),
        ...(values.out ? [] : ['--out FILE writes the scores, and --out - prints them as CSV.']),
      ],
      json: () => ({
        columnNames: names,
        scores: scores.toArray(),
        labels,
      }),
      outputs: {
        out: () =>
          kept.areAll ? { matrix: scores, columnNames: names, labels } : allScores(file, input, model, names),
        async report() {
          const drawn = await drawnRows(file, input, model, stage);
          return reportPage({ kind: 'Scores', notes, verdict, components, ...drawn }, values.label, stage);
        },
      },
    };
  },
});
