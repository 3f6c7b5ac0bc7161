// A regression as a table of text.
import { aligned, counted, figure, listed, shortened } from '../../core/text.js';
import type { RegressionState } from './format.js';

export interface Statistics {
  names: readonly string[];
  coefficients: Float64Array;
  standardErrors: Float64Array;
  pValues: Float64Array;
  rSquared: number;
  adjustedRSquared: number;
  sigma: number;
  aliased: readonly string[];
}

export const figureOrDash = (value: number, digits?: number): string =>
  Number.isFinite(value) ? figure(value, digits) : '-';

/** The levels of a large factor would bury the other coefficients. */
const mostLevels = 12;
const mostCoefficients = 60;

/** The places among the names that are shown. */
export function shownPlaces(
  { terms, intercept }: RegressionState,
  starts: { name: number }[],
  count: number,
): number[] {
  if (count <= mostCoefficients) return [...Array(count).keys()];
  const ofTerm = (_: unknown, t: number) => {
    const first = starts[t].name;
    return Array.from(
      { length: Math.min(mostLevels, (starts[t + 1]?.name ?? count) - first) },
      (_, i) => first + i,
    );
  };
  return [...(intercept ? [0] : []), ...terms.flatMap(ofTerm)].slice(0, 4 * mostCoefficients);
}

export function titleOf({ target, samples, dropped, ridge, covariance }: RegressionState): string {
  const leftOut = dropped > 0 ? `, leaving out ${counted(dropped, 'row')} with a missing value` : '';
  const manner =
    ridge > 0 ? `, with a ridge of ${figure(ridge, 4)}` : covariance === 'HC3' ? ', with HC3 errors' : '';
  return `Regression of ${shortened(target)} on ${counted(samples, 'row')}${leftOut}${manner}`;
}

export function verdictOf(
  { dof, isCentred }: RegressionState,
  { rSquared, adjustedRSquared, sigma }: Statistics,
): string[] {
  const measured = `R² ${figure(rSquared, 4)}${isCentred ? '' : ', measured from 0'}`;
  return [
    ...(Number.isNaN(rSquared)
      ? []
      : [dof > 0 ? `${measured}; adjusted ${figure(adjustedRSquared, 4)}` : measured]),
    dof > 0
      ? `Residual standard deviation ${figure(sigma)}, on ${counted(Number.isInteger(dof) ? dof : Number(dof.toFixed(1)), 'degree')} of freedom`
      : 'There are no standard errors, since there are no more rows than coefficients',
  ];
}

/** A heading, and the cells of each of these coefficients. */
export function cellsFor(
  { names, coefficients, standardErrors, pValues }: Statistics,
  places: number[],
): string[][] {
  const head = ['', 'Coefficient', 'Std. error', 't', 'p'];
  const rows = places.map((j) => [
    shortened(names[j], 40),
    figure(coefficients[j]),
    figureOrDash(standardErrors[j]),
    figureOrDash(coefficients[j] / standardErrors[j], 3),
    pValues[j] === 0 ? '<1e-300' : figureOrDash(pValues[j], 3),
  ]);
  return [head, ...rows].map((cells) => (standardErrors.every(Number.isNaN) ? cells.slice(0, 2) : cells));
}

export function summaryOf(state: RegressionState, statistics: Statistics, places: number[]): string[] {
  const { names, aliased } = statistics;
  const hidden = names.length - places.length;
  return [
    titleOf(state),
    '',
    ...aligned(cellsFor(statistics, places), 'lrrrr'),
    ...(hidden > 0 ? [`… and ${counted(hidden, 'more coefficient')}`] : []),
    '',
    ...verdictOf(state, statistics).map((sentence) => `${sentence}.`),
    ...(aliased.length > 0
      ? [
          `Earlier columns explain ${listed(aliased.map((name) => shortened(name, 40)))}, so the coefficient of each is 0.`,
        ]
      : []),
  ];
}
