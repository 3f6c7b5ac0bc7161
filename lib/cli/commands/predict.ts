import { Matrix } from '../../core/matrix.js';
import { counted, shortened, table } from '../../core/text.js';
import { asRecord } from '../../models/model.js';
import { figureOrDash } from '../../models/regression/summary.js';
import { command } from '../command.js';
import { readRegression } from '../input/model-file.js';
import { NamedTable, namedFlags } from '../input/named.js';
import { UsageError } from '../terminal/failure.js';
import { choice, fraction, output } from '../usage/flags.js';

/** Such as 007, which would lose its zeros if a file had no other text in that column. */
const needsText = (level: string): boolean => !Number.isNaN(Number(level)) && String(Number(level)) !== level;

export const predict = command({
  name: 'predict',
  operands: ['MODEL', 'FILE'],
  purpose: 'The fitted values of new rows, by a model from regress --save',
  details: `Applies a saved regression to the rows of FILE. Columns are matched by name, in any order, and
others are ignored. A row with a missing cell gets no value.`,
  flags: {
    interval: choice('KIND', "Add bounds for the row's mean, or for the row itself", {
      confidence: 'confidence',
      prediction: 'prediction',
    } as const),
    level: fraction('The probability that the bounds hold. Default 0.95'),
    out: output('matrix', 'Write the values, as .csv, .tsv, .npy or .mtx; - is standard output'),
    ...namedFlags,
  },
  examples: ['rankwise predict model.json new.csv --interval prediction --out prices.csv'],
  async run([modelPath, path], values, stage) {
    const { interval, level } = values;
    if (level && !interval) throw new UsageError('--level needs --interval');
    const model = await readRegression(modelPath);
    const { target, terms } = model[asRecord]();
    const texts = [
      ...(values.label ?? []),
      ...terms.filter(({ levels }) => levels?.some(needsText)).map(({ name }) => name),
    ];
    const file = await NamedTable.read(
      path,
      { ...values, label: texts.length > 0 ? texts : undefined },
      stage,
    );
    const found = await file.use(async (rows) =>
      interval
        ? model.predictAsync(rows, { interval, level, ...stage('Predicting') })
        : { fit: await model.predictAsync(rows, stage('Predicting')) },
    );

    const { input, labels } = file;
    const columnNames = Object.keys(found);
    const columns: Float64Array[] = Object.values(found);
    const unknown = found.fit.filter(Number.isNaN).length;
    const tags = labels.slice(0, 1);
    const row = (i: number) => [
      ...tags.map(({ values }) => shortened(values[i])),
      ...columns.map((column) => figureOrDash(column[i])),
    ];
    const bounds = interval
      ? `, with ${Number((100 * (level ?? 0.95)).toPrecision(12))}% ${interval} intervals`
      : '';
    return {
      input,
      notes: unknown > 0 ? [`No value for ${counted(unknown, 'row')} with a missing cell`] : [],
      summary: () => [
        `Predictions of ${shortened(target)}${bounds}`,
        '',
        ...table(
          [...tags.map(({ name }) => shortened(name)), ...columnNames],
          'l'.repeat(tags.length),
          input.rows,
          row,
          10,
        ),
        ...(values.out ? [] : ['--out FILE writes the values, and --out - prints them as CSV.']),
      ],
      json: () => ({
        target,
        ...Object.fromEntries(columns.map((column, j) => [columnNames[j], [...column]])),
        labels,
      }),
      outputs: { out: () => ({ matrix: Matrix.from(columns).T, columnNames, labels }) },
    };
  },
});
