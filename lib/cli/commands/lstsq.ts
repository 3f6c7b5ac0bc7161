import { Matrix } from '../../core/matrix.js';
import { counted, figure, grouped, shortened, table } from '../../core/text.js';
import { tuning } from '../../kernels/tuning.js';
import { figureOrDash } from '../../models/regression/summary.js';
import { command } from '../command.js';
import { readFlags } from '../input/read-flags.js';
import { fitResponse, fromColumn, fromFile } from '../input/response.js';
import { memoryFlag } from '../input/streaming.js';
import { relations, withIntercept } from '../output/relation.js';
import { UsageError } from '../terminal/failure.js';
import { output, toggle, word } from '../usage/flags.js';

export const lstsq = command({
  name: 'lstsq',
  operands: ['FILE', '[B]'],
  purpose: 'Least squares: coefficients with standard errors',
  details: `Fits the --target column to the other columns and an intercept, by least squares.
Given a second file B of one column instead, it solves FILE·x ≈ B with no intercept.`,
  flags: {
    target: word('COLUMN', 'The column to explain'),
    intercept: toggle('Add an intercept. The default with --target'),
    'no-intercept': toggle('Add none. The default with B'),
    out: output('matrix', 'Write the coefficients, with their standard errors in a second column'),
    memory: memoryFlag,
    ...readFlags,
  },
  examples: [
    'rankwise lstsq houses.csv --target price',
    'rankwise lstsq houses.csv --target price --columns area,rooms --missing drop',
    'rankwise lstsq A.mtx b.mtx --out x.npy',
  ],
  async run([path, sidePath], values, stage) {
    if (!values.target === !sidePath)
      throw new UsageError('lstsq needs either --target COLUMN or a second file');
    const intercept = values.intercept ?? !(values['no-intercept'] || sidePath);
    const response = await (values.target
      ? fromColumn(path, values.target, values)
      : fromFile(path, sidePath, values, stage));
    const { input, predictors, target, fit } = await fitResponse(response, intercept, stage);
    const { x, standardErrors: errors, rank, dof, sigma, rSquared, residualNorm, dependent, converged } = fit;
    const names = withIntercept(
      predictors.map((j) => input.nameOf(j)),
      intercept,
    );

    const { notes } = response;
    if (values.target && input.labels.length > 0)
      notes.push('To fit columns of text as categories, use rankwise regress');
    if (rank !== undefined && rank < x.length)
      notes.push(
        `The fit has ${counted(x.length, 'column')} but rank ${grouped(rank)}: of the many solutions, this has the least norm`,
      );
    if (!fit.factored)
      notes.push(
        `No standard errors: the matrix is sparse, with over ${tuning.largestFactor} rows and columns`,
      );
    if (dof === 0) notes.push('No standard errors: there are no more rows than the rank');
    if (input.filledCells > 0)
      notes.push('The fit and its standard errors treat the filled cells as measured');
    if (!converged) notes.push('The solver did not converge, so the coefficients may be inexact');
    const residual =
      dof > 0
        ? `Residual standard deviation ${figure(sigma)}, on ${counted(dof, 'degree')} of freedom.`
        : `Residual norm ${figure(residualNorm)}.`;
    return {
      input,
      notes,
      summary: () => [
        `Least squares for ${shortened(target)}, ${intercept ? 'with an' : 'with no'} intercept`,
        '',
        ...table(
          ['', 'Coefficient', 'Std. error', 't'],
          'lrrr',
          names.length,
          (j) => [
            shortened(names[j]),
            figure(x[j]),
            figureOrDash(errors[j]),
            figureOrDash(x[j] / errors[j], 3),
          ],
          200,
        ),
        '',
        Number.isNaN(rSquared)
          ? residual
          : `${residual} R² ${figure(rSquared)}${intercept ? '' : ', measured from 0'}.`,
        ...(dependent
          ? [
              '',
              'The data does not determine the coefficients that have no standard error, because',
              ...relations(dependent, names, intercept),
            ]
          : []),
      ],
      json: () => ({
        target,
        intercept,
        columnNames: names,
        x: [...x],
        standardErrors: errors,
        rank: rank ?? null,
        degreesOfFreedom: dof,
        residualNorm,
        residualStandardDeviation: sigma,
        rSquared,
        method: fit.method,
        converged,
      }),
      outputs: {
        out: () => ({
          matrix: Matrix.wrap([...x, ...errors], names.length, 2, { order: 'col' }),
          columnNames: ['coefficient', 'standardError'],
          labels: [{ name: 'name', values: names }],
        }),
      },
    };
  },
});
