// What pca, transform and svd have in common: directions in the space of the columns, each with its share.
import type { FloatArray } from '../../core/arrays.js';
import type { Matrix } from '../../core/matrix.js';
import { SparseMatrix } from '../../core/sparse.js';
import { bar, counted, figure, grouped, percent, shortened, signed, table } from '../../core/text.js';
import type { Stored } from '../../kernels/inputs.js';
import type { PCA } from '../../models/pca/model.js';
import { numbered } from '../command.js';
import { integer, output } from '../usage/flags.js';

export interface Components {
  names: string[];
  /** The heading of `sizes`. */
  measure: string;
  sizes: FloatArray;
  /** What `shares` are of. */
  whole: string;
  shares: number[];
  /** One component to a row. */
  loadings: Matrix;
  features: string[];
}

export const reportFlag = output('text', 'Write an HTML page of plots. The first --label colours the points');
export const seedFlag = integer(0, 'For the methods that draw random numbers. Default 0');

export function componentsOf(model: PCA, features: string[]): Components {
  return {
    names: numbered('PC', model.components.rows),
    measure: 'Variance',
    sizes: model.explainedVariance,
    whole: 'variance',
    shares: [...model.explainedVarianceRatio],
    loadings: model.components,
    features,
  };
}

const leading = 20;

type Shape = Pick<Stored, 'rows' | 'cols'>;

/** All of such a matrix's components would take minutes, or as much memory as a dense copy. */
function isLarge(A: Shape): boolean {
  const full = Math.min(A.rows, A.cols);
  return full > 1000 || (A instanceof SparseMatrix && full > leading && A.rows * A.cols > 1e8);
}

/** How many components to compute, where `flag` gave `count`, and `targeted` says if another flag sets a goal. */
export function countFor(
  A: Shape,
  flag: string,
  count: number | undefined,
  targeted: boolean,
): { count?: number; notes: string[] } {
  const full = Math.min(A.rows, A.cols);
  if (count !== undefined && count > full)
    throw new Error(
      `${flag} is ${count}, but ${counted(A.rows, 'row')} × ${counted(A.cols, 'column')} allow at most ${full}`,
    );
  if (count !== undefined || targeted || !isLarge(A)) return { count, notes: [] };
  return {
    count: leading,
    notes: [`Computed the first ${leading} of ${grouped(full)}; ${flag} asks for more`],
  };
}

export function cumulative(shares: number[]): number[] {
  let sum = 0;
  return shares.map((share) => {
    sum += share;
    return Math.min(1, sum);
  });
}

/** The features with the largest weights in a component, from the largest down. */
export function heaviest({ loadings }: Components, component: number, count: number): number[] {
  const sizes = Array.from({ length: loadings.cols }, (_, j) => Math.abs(loadings.get(component, j)));
  const least = Float64Array.from(sizes).sort().at(-count) ?? 0;
  const features = [...sizes.keys()].filter((j) => sizes[j] >= least);
  return features.sort((a, b) => sizes[b] - sizes[a]).slice(0, count);
}

export function componentSummary(components: Components): string[] {
  const { names, measure, sizes, shares, loadings, features } = components;
  const sums = cumulative(shares);
  const row = (c: number) => [
    names[c],
    figure(sizes[c], 5),
    percent(shares[c]),
    percent(sums[c]),
    bar(shares[c] / shares[0]),
  ];
  const topLine = (name: string, c: number) => {
    const top = heaviest(components, c, 4).filter((j, k) => k === 0 || Math.abs(loadings.get(c, j)) >= 0.005);
    return `${name}  ${top.map((j) => `${signed(loadings.get(c, j))} ${shortened(features[j], 24)}`).join('   ')}`;
  };
  return [
    ...table(['', measure, 'Share', 'Cumulative', ''], 'lrrrl', names.length, row, 15),
    '',
    'Top loadings',
    ...names.slice(0, 5).map(topLine),
  ];
}
