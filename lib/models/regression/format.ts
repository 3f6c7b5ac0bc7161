// All that defines a fitted regression, and its stored form.
import { boolean, integer, isObject, number, oneOf, satisfying, text } from '../../core/checks.js';
import { type Matrix, view } from '../../core/matrix.js';
import type { Task } from '../../kernels/task.js';
import { type Fields, type Json, type ModelFormat, modelEnvelope } from '../stored.js';
import type { Covariance } from './covariance.js';
import { Layout, type Term } from './design.js';

export const covariances = ['classical', 'HC3'] as const;

export interface RegressionState {
  target: string;
  terms: Term[];
  intercept: boolean;
  covariance: (typeof covariances)[number];
  ridge: number;
  samples: number;
  dropped: number;
  dof: number;
  /** √(Σwr²), and the same about the mean, or about 0 if the model cannot fit a constant. */
  residualNorm: number;
  totalNorm: number;
  isCentred: boolean;
  /** Indices among the names. */
  aliased: number[];
  coefficients: Float64Array;
  /** What the design multiplies each term by, and then the target. */
  scales: Float64Array;
  /** The rest are empty with a ridge, or with no degree of freedom. An aliased coefficient's error is stored as 0. */
  errors: Float64Array;
  /** The parts of a `Covariance`, by columns. The last two are empty unless it is HC3. */
  centres: Float64Array;
  inverse: Float64Array;
  own: Float64Array;
  core: Float64Array;
  cross: Float64Array;
}

export type RegressionRecord = RegressionState & { format: 'rankwise-regression'; version: number };
/** What `toJSON` gives for a `Regression`. */
export type RegressionJson = Json<RegressionRecord>;

export const hasErrors = ({ ridge, dof }: Pick<RegressionState, 'ridge' | 'dof'>): boolean =>
  ridge === 0 && dof > 0;

/** The columns of Z that are not aliased. */
function rankOf({ ofColumns }: Layout, aliased: number[]): number {
  const gone = new Set(aliased);
  return ofColumns.filter((place) => !gone.has(place)).length;
}

/** The matrices of a covariance lie by columns, without gaps. */
export function partsOf(
  covariance: Covariance | undefined,
): Pick<RegressionState, 'centres' | 'inverse' | 'own' | 'core' | 'cross'> {
  const flat = (M?: Matrix) => (M?.data.subarray(0, M.rows * M.cols) ?? new Float64Array(0)) as Float64Array;
  const { centres, inverse, own = flat(), robust } = covariance ?? {};
  return {
    centres: flat(centres),
    inverse: flat(inverse),
    own,
    core: flat(robust?.core),
    cross: flat(robust?.cross),
  };
}

export function covarianceIn(state: RegressionState, layout: Layout): Covariance {
  const { groups, width } = layout;
  const rank = rankOf(layout, state.aliased);
  return {
    centres: view(state.centres, groups, width, 'col'),
    inverse: view(state.inverse, width, rank, 'col'),
    sigma: (state.residualNorm * state.scales[state.terms.length]) / Math.sqrt(state.dof),
    own: state.own,
    robust:
      state.covariance === 'HC3'
        ? { core: view(state.core, rank, rank, 'col'), cross: view(state.cross, groups, rank, 'col') }
        : undefined,
  };
}

const areDistinct = (list: unknown, test: (item: unknown) => boolean): list is unknown[] =>
  Array.isArray(list) && list.every(test) && new Set(list).size === list.length;
const isString = (value: unknown): boolean => typeof value === 'string';
const isTerm = (term: unknown): boolean =>
  isObject(term) &&
  isString(term.name) &&
  (term.levels === undefined || (areDistinct(term.levels, isString) && term.levels.length > 0));

function* read(fields: Fields): Task<RegressionState> {
  const terms = structuredClone(
    fields.get<Term[]>(
      'terms',
      satisfying('a list of names and levels', (list) => areDistinct(list, isTerm)),
    ),
  );
  const intercept = fields.get<boolean>('intercept', boolean);
  const layout = new Layout(terms, intercept);
  const { names, groups, width } = layout;
  const isPlace = (place: unknown) => Number.isInteger(place) && (place as number) in names;
  const aliased = [
    ...fields.get<number[]>(
      'aliased',
      satisfying('indices of coefficients', (list) => areDistinct(list, isPlace)),
    ),
  ];
  const samples = fields.get<number>('samples', integer(1));
  const plain = {
    target: fields.get<string>('target', text),
    terms,
    intercept,
    covariance: fields.get<RegressionState['covariance']>('covariance', oneOf(...covariances)),
    ridge: fields.get<number>('ridge', number(0)),
    samples,
    dropped: fields.get<number>('dropped', integer(0)),
    dof: fields.get<number>('dof', number(0, samples)),
    residualNorm: fields.get<number>('residualNorm', number(0)),
    totalNorm: fields.get<number>('totalNorm', number(0)),
    isCentred: fields.get<boolean>('isCentred', boolean),
    aliased,
  };
  const array = (name: string, length: number, least?: number) =>
    fields.array(name, 'float64', length, least) as Task<Float64Array>;
  const known = Number(hasErrors(plain));
  const robust = known * Number(plain.covariance === 'HC3');
  const rank = rankOf(layout, aliased);
  const state = {
    ...plain,
    coefficients: yield* array('coefficients', names.length),
    scales: yield* array('scales', terms.length + 1, 0),
    errors: yield* array('errors', known * names.length, 0),
    centres: yield* array('centres', known * groups * width),
    inverse: yield* array('inverse', known * width * rank),
    own: yield* array('own', known * groups, 0),
    core: yield* array('core', robust * rank * rank),
    cross: yield* array('cross', robust * groups * rank),
  };
  if (state.scales.includes(0)) throw modelEnvelope.damaged('one of its scales is 0');
  if (plain.ridge === 0 && plain.dof !== samples - names.length + aliased.length)
    throw modelEnvelope.damaged('its degrees of freedom do not match its rows and coefficients');
  return state;
}

export const regressionFormat: ModelFormat<RegressionState> = {
  name: 'rankwise-regression',
  version: 1,
  maker: 'Regression',
  read,
};
