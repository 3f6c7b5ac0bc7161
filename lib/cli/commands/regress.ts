import { Matrix } from '../../core/matrix.js';
import { listed, shortened } from '../../core/text.js';
import { runAsync } from '../../kernels/runners.js';
import { namesEachRow } from '../../models/regression/frame.js';
import { fitTable } from '../../models/regression/regress.js';
import { command } from '../command.js';
import { modelContent } from '../input/model-file.js';
import { NamedTable, namedFlags } from '../input/named.js';
import { regressionPage } from '../report/regression.js';
import { UsageError } from '../terminal/failure.js';
import { choice, columnList, type Flag, output, toggle, word } from '../usage/flags.js';

const ridgeFlag: Flag<number | 'cv'> = {
  value: 'X',
  help: 'Shrink the coefficients by this ridge. cv chooses it by leaving out each row in turn',
  expected: 'a number of at least 0, or cv',
  read: (text) =>
    text === 'cv'
      ? text
      : text.trim() && Number(text) >= 0 && Number(text) < Infinity
        ? Number(text)
        : undefined,
};

export const regress = command({
  name: 'regress',
  operands: ['FILE'],
  purpose: 'Linear regression, with categories and p-values',
  details: `Fits the --target column to the other columns and an intercept. A column of text gets a
coefficient for each of its levels but the first. Rows with a missing cell are left out.`,
  flags: {
    target: word('COLUMN', 'The column to explain'),
    columns: columnList('The columns that explain it, in this order. Default: all the others'),
    categorical: columnList('Columns whose numbers are codes for categories'),
    weights: word('COLUMN', "The column that holds each row's weight"),
    'no-intercept': toggle('Fit no intercept'),
    covariance: choice('KIND', 'The standard errors; HC3 allows for rows that vary unequally', {
      classical: 'classical',
      HC3: 'HC3',
    } as const),
    ridge: ridgeFlag,
    out: output('matrix', 'Write the coefficients, their standard errors and their p-values'),
    save: output('text', 'Write the model as JSON, for rankwise predict'),
    report: output('text', 'Write an HTML page with plots of residuals and influence'),
    ...namedFlags,
  },
  examples: [
    'rankwise regress houses.csv --target price --report houses.html',
    'rankwise regress sales.csv --target units --categorical store --covariance HC3 --save model.json',
  ],
  async run([path], values, stage) {
    if (!values.target) throw new UsageError('regress needs --target COLUMN');
    if (values.ridge && values.covariance === 'HC3')
      throw new UsageError('--ridge leaves no standard errors, so it cannot be used with --covariance HC3');
    const file = await NamedTable.read(path, values, stage);
    const { input } = file;
    const target = file.nameFor(values.target, '--target');
    const weights = values.weights && file.nameFor(values.weights, '--weights');
    const categorical = values.categorical?.map((column) => file.nameFor(column, '--categorical'));
    const chosen = values.columns?.map((column) => file.nameFor(column, '--columns'));
    const ids = chosen
      ? []
      : file.labels
          .filter((label) => namesEachRow(new Set(label.values).size, input.rows))
          .map(({ name }) => name);
    const predictors = (
      chosen ?? file.names().filter((name) => name !== weights && !ids.includes(name))
    ).filter((name) => name !== target);

    const { covariance, ridge } = values;
    const options = {
      target,
      predictors,
      categorical,
      weights,
      intercept: !values['no-intercept'],
      covariance,
      ridge,
      ...stage('Fitting'),
    };
    const fit = await file.use((table) => runAsync(fitTable(table, options), options));
    const { model } = fit;
    const { names, coefficients, standardErrors, pValues } = model;
    const notes = file.suspectLevels(predictors);
    if (ids.length > 0)
      notes.push(`Not used, since it differs in every row: ${listed(ids.map((name) => shortened(name)))}`);
    return {
      input,
      notes,
      summary: () => String(model).split('\n'),
      json: () => ({
        target,
        ...model,
        coefficients: [...coefficients],
        standardErrors: [...standardErrors],
        pValues: [...pValues],
      }),
      outputs: {
        out: () => ({
          matrix: Matrix.wrap([...coefficients, ...standardErrors, ...pValues], names.length, 3, {
            order: 'col',
          }),
          columnNames: ['coefficient', 'standardError', 'pValue'],
          labels: [{ name: 'name', values: names }],
        }),
        save: () => modelContent(model),
        report: () => regressionPage(fit, input, notes, values.label, stage),
      },
    };
  },
});
