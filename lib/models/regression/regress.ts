// Linear regression on the columns of a table: check the rows, take out the groups, solve, and judge the errors.
import { epsilon } from '../../core/arrays.js';
import { boolean, number, oneOf, satisfying } from '../../core/checks.js';
import { badOption, describe, overflow, tooLarge } from '../../core/errors.js';
import { type Checks, type RunOptions, readOptions, runChecks } from '../../core/options.js';
import { columnNormsOf } from '../../kernels/dense.js';
import { progress, type Task } from '../../kernels/task.js';
import { tuning } from '../../kernels/tuning.js';
import { noiseIn } from '../../solve/lstsq/solver.js';
import { hookOf, type Input, type Runners, runnersFor } from '../../sources/input.js';
import { inProcess, type Reductions } from '../../sources/reductions.js';
import { weightsCheck } from '../../sources/weighted.js';
import { classical, coefficientErrors, hc3 } from './covariance.js';
import { Design, Layout } from './design.js';
import { covariances, hasErrors, partsOf, type RegressionState } from './format.js';
import { type Frame, frameOf, type Roles, type Scaled } from './frame.js';
import { type Groups, groupsOf, ungrouped } from './groups.js';
import { type Regression, regressionOf } from './model.js';
import { refined } from './refine.js';
import { bestRidge, withRidge } from './ridge.js';
import { type Solution, solvePlain } from './solution.js';
import { acceptTable, type TableLike } from './table.js';

/** The options of `regress`. */
export interface RegressOptions extends Roles, RunOptions {
  /** Default true. */
  intercept?: boolean | undefined;
  /** 'classical', the default, assumes that every row has the same variance, over its weight. 'HC3' does not. */
  covariance?: RegressionState['covariance'] | undefined;
  /** Adds ridge·β² for each coefficient but the intercept. 'cv' takes the ridge that best predicts rows that are left out. */
  ridge?: number | 'cv' | undefined;
}

const isName = (value: unknown): boolean => typeof value === 'string' || Number.isInteger(value);
const names = satisfying('an array of column names', (value) => Array.isArray(value) && value.every(isName));

const checks: Checks<RegressOptions> = {
  ...runChecks,
  target: satisfying('the name of a column', isName),
  predictors: names,
  categorical: names,
  weights: (value, name) => typeof value === 'string' || Array.isArray(value) || weightsCheck(value, name),
  intercept: boolean,
  covariance: oneOf(...covariances),
  ridge: (value, name) => (typeof value === 'string' ? oneOf('cv') : number(0))(value, name),
};

function designOf({ rows, predictors, target, weights, overRows }: Frame, intercept: boolean): Design {
  const layout = new Layout(
    predictors.map((column) =>
      'levels' in column ? { name: column.name, levels: column.levels } : { name: column.name },
    ),
    intercept,
  );
  if (layout.names.length === 0)
    throw badOption('there is nothing to fit: there is no predictor, and no intercept');
  if (layout.width <= tuning.largestFactor)
    return new Design(layout, rows, predictors, target, weights, overRows);
  const sizes = layout.terms.filter((term, t) => term.levels && t !== layout.grouping);
  const next = sizes.sort((a, b) => (b.levels?.length ?? 0) - (a.levels?.length ?? 0))[0];
  throw tooLarge(
    `regress takes one factor of any size, and ${tuning.largestFactor} other coefficients; received ${layout.width}` +
      `${next ? `, with ${next.levels?.length} levels of ${describe(next.name)}` : ''}. lstsq solves larger problems from a SparseMatrix`,
  );
}

/** The rounding in each column of Z. Sums of indicators have that of float64. */
function noiseOf(
  { predictors, samples: rows }: Frame,
  { starts, width }: Layout,
  lengths: Float64Array,
): Float64Array {
  const noise = lengths.slice(0, width).map((length) => length * noiseIn({ rows, dtype: 'float64' }));
  for (const [t, column] of predictors.entries())
    if ('values' in column && column.isCoarse)
      noise[starts[t].column] = lengths[starts[t].column] * epsilon('float32');
  return noise;
}

/** Whether the model can fit a constant: by its intercept, by all the levels of a factor, or by a constant column. */
function* fitsConstant({ predictors, overRows }: Frame, intercept: boolean): Task<boolean> {
  if (intercept || predictors.some((column) => 'levels' in column)) return true;
  // A column's one value, or 0 if it varies, or undefined if it has no row here.
  const own = (predictors as Scaled[]).map(({ values }) =>
    values.every((value) => value === values[0]) ? values.at(0) : 0,
  );
  const constants = yield* overRows.combine('the constants', own, (a, b) =>
    a.map((value, j) => ((value ?? b[j]) === (b[j] ?? value) ? (value ?? b[j]) : 0)),
  );
  return constants.some(Boolean);
}

/** √(Σw(y − ȳ)²) */
function* spreadOfTarget({ sizes, means, within }: Groups): Task<number> {
  const last = within.cols - 1;
  const ofGroups = means.data.subarray(last * means.stride);
  const total = sizes.reduce((sum, size) => sum + size);
  const mean = sizes.reduce((sum, size, g) => sum + (size / total) * (ofGroups[g] - ofGroups[0]), 0);
  const between = sizes.reduce((sum, size, g) => sum + size * (ofGroups[g] - ofGroups[0] - mean) ** 2, 0);
  return Math.hypot(Math.sqrt(between), (yield* columnNormsOf(within))[last]);
}

/** A value for each name, in the table's units, from those of Z's columns and of the groups. */
function inOrder(
  { layout, scales }: Design,
  unit: number,
  ofColumns: Float64Array,
  ofGroups: Float64Array,
): Float64Array {
  const values = new Float64Array(layout.names.length);
  for (const [j, place] of layout.ofColumns.entries()) values[place] = ofColumns[j] * (scales[j] / unit) + 0;
  for (const [g, place] of layout.ofGroups.entries()) if (place >= 0) values[place] = ofGroups[g] / unit + 0;
  const unfit = values.findIndex((value) => !Number.isFinite(value));
  if (unfit < 0) return values;
  throw overflow(
    `the coefficient of ${describe(layout.names[unfit])}, or its error,`,
    'float64',
    'give the columns other units',
  );
}

/** A model, and what its rows' residuals and leverages come from. */
export interface Fit {
  model: Regression;
  frame: Frame;
  design: Design;
  solution: Solution;
}

/** A Source whose rows have names for their columns, and columns of text beside them. */
export interface HasTable {
  overRows: Reductions;
  /** The rows that this process holds. */
  table(): TableLike;
}

export function* fitTable(source: TableLike, given: RegressOptions): Task<Fit> {
  const options = readOptions('regress', given, checks);
  const { intercept = true, covariance = 'classical', ridge: wanted = 0 } = options;
  if (options.target === undefined) throw badOption('regress needs the option target, the column to explain');
  if (wanted && covariance === 'HC3')
    throw badOption("covariance: 'HC3' cannot be used with ridge, which biases the solution");
  const own = hookOf<HasTable>(source, 'table');
  const table = yield* acceptTable(own?.table() ?? source, 'the table');
  const frame = yield* frameOf(table, options, own?.overRows ?? inProcess);
  const design = designOf(frame, intercept);
  const { layout } = design;
  const groups = yield* groupsOf(design);
  const lengths = yield* columnNormsOf(yield* ungrouped(groups));
  if (!lengths.every(Number.isFinite)) throw overflow('the sum of the weights', 'float64', 'scale them down');

  const ridged = wanted
    ? yield* wanted === 'cv' ? bestRidge(design, groups) : withRidge(design, groups, wanted)
    : undefined;
  const plain = ridged
    ? undefined
    : yield* solvePlain(design, groups, lengths, noiseOf(frame, layout, lengths));
  const solution = ridged ?? (yield* refined(design, plain as Solution, lengths));
  const aliased = plain?.aliased ?? [];
  const ridge = ridged?.ridge ?? 0;
  const dof = Math.max(0, frame.samples - (ridged?.freedom ?? layout.names.length - aliased.length));

  const sigma = solution.residualNorm / Math.sqrt(dof);
  const errors = !hasErrors({ ridge, dof })
    ? undefined
    : covariance === 'HC3'
      ? yield* hc3(design, solution, sigma)
      : classical(solution, sigma);
  const unit = frame.target.scale;
  const isCentred = yield* fitsConstant(frame, intercept);
  const model = regressionOf({
    target: frame.target.name,
    terms: layout.terms,
    intercept,
    covariance,
    ridge,
    samples: frame.samples,
    dropped: frame.dropped,
    dof,
    residualNorm: solution.residualNorm / unit,
    totalNorm: (isCentred ? yield* spreadOfTarget(groups) : lengths[layout.width]) / unit,
    isCentred,
    aliased,
    coefficients: inOrder(design, unit, solution.slopes, solution.effects),
    scales: Float64Array.from([...frame.predictors, frame.target], (column) =>
      'scale' in column ? column.scale : 1,
    ),
    errors: errors ? inOrder(design, unit, ...(yield* coefficientErrors(errors))) : new Float64Array(0),
    ...partsOf(errors),
  });
  yield progress('regress', 1, 1);
  return { model, frame, design, solution };
}

const fitters = (table: TableLike, options: RegressOptions): Runners<Fit> =>
  runnersFor('regress', table as Input, (input) => fitTable(input, options));

/** Fits one column of a table to the others by least squares, with standard errors and p-values. Text is categorical. */
export function regress(table: TableLike, options: RegressOptions): Regression {
  return fitters(table, options).sync(options).model;
}

/** `regress`, leaving the event loop free. */
export async function regressAsync(table: TableLike, options: RegressOptions): Promise<Regression> {
  return (await fitters(table, options).async(options)).model;
}
