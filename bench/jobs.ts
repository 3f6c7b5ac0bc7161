// What a job is: rankwise and its peers on one input, with one function that measures both sides' error.
import * as rankwise from '#lib/index.js';
import { type FloatArray, Matrix, type Order, type SparseMatrix } from '#lib/index.js';
import { canonicalOrder, convert, gaussian } from './gallery.js';
import type { Inputs, Outputs } from './peers/python.js';
import { columnNorms, permuted, relativeError, times } from './reference.js';

type Stored = Matrix | SparseMatrix;

export interface Rival {
  /** If there are several, the fastest counts. */
  peers: string[];
  arguments?: object;
  /** Further ones, by peer. */
  argumentsOf?: Record<string, object>;
  /** The least speed-up that we aim for. */
  target: number;
}

export interface Case {
  inputs: Inputs;
  /** With `Async` as the suffix it calls the twin. */
  call(suffix: '' | 'Async'): unknown;
  /** Our result, named as the peers' are. */
  outputs(result: never): Outputs;
  error(outputs: Outputs): number;
}

export interface Job {
  name: string;
  rivals: Rival[];
  /** The algorithm's flops if GEMM's rate is its limit. Otherwise memory bandwidth is. */
  flops?: number;
  twin?: boolean;
  /** How many calls are timed together, for a job that takes microseconds. */
  repeats?: number;
  /** Both by default. */
  orders?: Order[];
  /** Makes the input once, and then the case for each order. */
  prepare(): (order: Order) => Case;
}

const api = { ...rankwise } as unknown as Record<string, (...args: unknown[]) => unknown>;
export const column = (x: FloatArray | Int32Array) => Matrix.wrap(x, x.length, 1);
const inOrder = (A: Stored, order: Order): Stored =>
  A instanceof Matrix ? convert(A, A.dtype, order) : canonicalOrder(A, order);

/** name(A, …rest, options), with `order: 'col'` for column-major input. */
export function calling(name: string, A: Stored, options: object, rest: Inputs = {}) {
  return (order: Order): Pick<Case, 'inputs' | 'call'> => {
    const inputs = { A: inOrder(A, order), ...rest };
    const all = order === 'col' && name !== 'pca' ? { ...options, order } : options;
    const given = [...Object.values(inputs), ...(Object.keys(all).length > 0 ? [all] : [])];
    const [sync, twin] = [api[name], api[`${name}Async`]];
    return { inputs, call: (suffix) => (suffix ? twin : sync)(...given) };
  };
}

export const worstSigma =
  (known: ArrayLike<number>) =>
  ({ s }: Outputs) =>
    Math.max(...Array.from(s.data, (value, i) => Math.abs(value / known[i] - 1)));
export const sigmas = ({ s }: { s: FloatArray }) => ({ s: column(s) });

/** Without Q, R is right if it gives each vector the length that A does. */
export function lengthError(A: Matrix, { R, perm, X }: Outputs): number {
  const probes = X ?? gaussian(A.cols, 8);
  const B = perm ? permuted(A, Int32Array.from(perm.data)) : A;
  const mixed = X ? times(A, gaussian(A.cols, 8)) : times(B, probes);
  return relativeError(column(columnNorms(mixed)), column(columnNorms(times(R, probes))));
}
