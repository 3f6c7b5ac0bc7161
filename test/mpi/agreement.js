// What it means for a result on shards to agree with that of one process.
import { Matrix } from 'rankwise';
import { expect } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { minus, norm, svdError, times } from '../../bench/reference.js';
import {
  expectClose,
  expectOrthonormal,
  expectSvd,
  expectUpper,
  largestRelativeError,
} from '../support/checks.js';
import { revive } from './support.js';

export function expectQr(A, { Q, R }) {
  expectOrthonormal(Q);
  expectUpper(R);
  expectClose(times(Q, R), A, A.dtype);
}

export const agreesAsQr = (A, method) => (found, alone) => {
  const single = alone();
  expectQr(A, found);
  expectClose(found.R, single.R);
  expectClose(found.Q, single.Q);
  expect([found.method, found.Q.dtype]).toEqual([method, A.dtype]);
};

export const agreesAsSvd = (A, accuracy) => (found, alone) => {
  const single = alone();
  expectSvd(A, found);
  expect([found.rank, found.converged, found.U.dtype]).toEqual([single.rank, single.converged, A.dtype]);
  expect(largestRelativeError(found.s, single.s)).toBeLessThan(accuracy);
  expect(norm(minus(found.V, single.V))).toBeLessThan(Math.sqrt(accuracy));
  expect(norm(minus(found.U, single.U))).toBeLessThan(Math.sqrt(accuracy));
  expect(Math.abs(found.error - svdError(A, found))).toBeLessThan(8 * Math.sqrt(epsilon(A.dtype)));
};

export const agreesAsPca = (accuracy) => (found, alone) => {
  const single = alone();
  expect([found.samples, found.converged]).toEqual([single.samples, single.converged]);
  expect(found.components.rows).toBe(single.components.rows);
  for (const field of ['explainedVariance', 'explainedVarianceRatio', 'mean', 'scale']) {
    expect(found[field]?.length, field).toBe(single[field]?.length);
    expect(largestRelativeError(found[field] ?? [], single[field]), field).toBeLessThan(accuracy);
  }
  expect(norm(minus(revive(found.components), single.components))).toBeLessThan(Math.sqrt(accuracy));
};

export const asMatrix = (x) => (x.data ? revive(x) : Matrix.wrap(x.slice(), x.length, 1));
export const agreesAsLstsq = (found, alone) => {
  const single = alone();
  expect([found.rank, found.converged]).toEqual([single.rank, true]);
  expect(found.x.data === undefined).toBe(single.x.data === undefined);
  for (const field of single.standardErrors ? ['x', 'standardErrors'] : ['x'])
    expectClose(asMatrix(found[field]), asMatrix(single[field]));
  const [ours, theirs] = [found, single].map(({ residualNorm: r }) => (typeof r === 'number' ? [r] : r));
  expect(largestRelativeError(ours, theirs)).toBeLessThan(100 * epsilon(asMatrix(found.x).dtype));
};

export function agreesAsRegression(found, single) {
  for (const field of ['names', 'aliased', 'samples', 'dropped'])
    expect(found[field], field).toEqual(single[field]);
  const numbers = (model, field) =>
    Array.from([model[field]].flatMap((value) => (typeof value === 'number' ? value : [...value])));
  for (const field of ['coefficients', 'standardErrors', 'rSquared', 'sigma', 'dof', 'ridge'])
    expect(numbers(found, field), field).toEqual(
      numbers(single, field).map((value) =>
        value ? expect.closeTo(value, 9 - Math.log10(Math.abs(value))) : value,
      ),
    );
}
