// A few eigenpairs, against spectra that are known by construction or by formula.
import fc from 'fast-check';
import { eigh, eighAsync, Matrix, matmul, SparseMatrix } from 'rankwise';
import { describe, expect, onTestFinished, test } from 'vitest';
import { epsilon } from '#lib/core/arrays.js';
import { largestOf } from '#lib/core/vectors.js';
import { tuning } from '#lib/kernels/tuning.js';
import { canonicalOrder, convert, gaussian, orthonormal } from '../../bench/gallery.js';
import { communityEdges, laplacian, mesh } from '../../bench/gallery-graphs.js';
import { columnNorms, float64, minus, scaled, times } from '../../bench/reference.js';
import {
  dtypes,
  expectError,
  expectOrthonormal,
  expectResult,
  layouts,
  toOperator,
  toSparse,
} from '../support/checks.js';
import { expectLoopLeftFree } from '../support/event-loop.js';

const ends = ['largest', 'smallest', 'magnitude'];
const listOf = (length, entry) => Array.from({ length }, (_, i) => entry(i));

/** What `which` ranks a value by. Of λ and −λ, 'magnitude' may take either. */
const keys = {
  largest: (value) => -value,
  smallest: (value) => value,
  magnitude: (value) => -Math.abs(value),
};

/** The result is converged, has the wanted part of `spectrum`, and meets its accuracy by an independent product. */
function expectPairs(A, spectrum, options, result = eigh(A, options)) {
  const { eigenvalues, eigenvectors: V, converged } = result;
  const { rank, which = 'largest', accuracy = A.dtype === 'float32' ? 1e-3 : 1e-4 } = options;
  const rounding = 64 * epsilon(A.dtype) * largestOf(Float64Array.from(spectrum, Math.abs));
  const limitFor = (value) => Math.max(accuracy * Math.abs(value), rounding);
  expect(converged).toBe(true);
  expect(eigenvalues).toEqual(eigenvalues.toSorted());
  expectResult(V, A.rows, rank, A.dtype);
  expectOrthonormal(V);
  const residuals = columnNorms(minus(matmul(A, float64(V)), scaled(V, eigenvalues)));
  const [found, known] = [eigenvalues, spectrum].map((list) => Float64Array.from(list, keys[which]).sort());
  for (let i = 0; i < rank; i++) {
    expect(Math.abs(found[i] - known[i]), `value ${i}`).toBeLessThanOrEqual(limitFor(known[i]));
    // The vector of a value that is 0 to rounding is held to the limit of the next wanted value.
    const fromHere =
      which === 'largest'
        ? eigenvalues.slice(0, i + 1).reverse()
        : eigenvalues.slice(i, which === 'magnitude' ? i + 1 : rank);
    const scale = fromHere.find((value) => Math.abs(value) > rounding) ?? 0;
    expect(residuals[i], `residual ${i}`).toBeLessThanOrEqual(1.001 * limitFor(scale));
  }
}

/** For the rest of the test, the dense solver is too dear to be chosen or to take over. */
function iterateOnly() {
  const { eigenpairs, affordableEntries } = tuning;
  const dear = { cubic: 1e9, quadratic: 0 };
  Object.assign(tuning, { eigenpairs: { all: dear, few: dear }, affordableEntries: 0 });
  onTestFinished(() => Object.assign(tuning, { eigenpairs, affordableEntries }));
}

function phasesOf(A, options) {
  const phases = new Set();
  const result = eigh(A, { ...options, onProgress: ({ phase }) => phases.add(phase) });
  return { result, phases: [...phases] };
}

function withEigenvalues(spectrum, seed = 0) {
  const Q = orthonormal(spectrum.length, spectrum.length, seed);
  return times(scaled(Q, spectrum), Q.T);
}

function fromEntries(order, entries, dtype = 'float64') {
  const [i, j, data] = [0, 1, 2].map((part) => entries.map((entry) => entry[part]));
  return SparseMatrix.fromTriplets(order, order, i, j, dtype === 'float32' ? Float32Array.from(data) : data);
}

/** A sparse matrix with this spectrum, of even length: entry i is rotated with entry i + n/2. */
function sparseWith(spectrum, dtype) {
  const half = spectrum.length / 2;
  const entries = listOf(half, (i) => i).flatMap((i) => {
    const [a, b, j] = [spectrum[i], spectrum[i + half], i + half];
    return [
      [i, i, 0.36 * a + 0.64 * b],
      [j, j, 0.64 * a + 0.36 * b],
      [i, j, 0.48 * (a - b)],
      [j, i, 0.48 * (a - b)],
    ];
  });
  return fromEntries(spectrum.length, entries, dtype);
}

const pathSpectrum = (side) => listOf(side, (j) => 4 * Math.sin((Math.PI * j) / (2 * side)) ** 2);
const meshSpectrum = (...sides) =>
  sides.map(pathSpectrum).reduce((sums, terms) => sums.flatMap((sum) => terms.map((term) => sum + term)));
const asOperator = (S) => ({
  rows: S.rows,
  cols: S.cols,
  dtype: S.dtype,
  apply: (X) => matmul(S, X),
  applyTranspose: (X) => matmul(S, X),
});

const spectra = {
  'spread over both signs': (i) => Math.sin(i * i),
  'decaying, with changing signs': (i) => (-0.8) ** i,
  'of three values': (i) => [-2, 0, 1][i % 3],
  'of low rank': (i) => (i < 3 ? i + 1 : 0),
  'with outliers': (i) => [1e5, -3e4][i] ?? Math.cos(i),
  'far from 0': (i) => 1000 + Math.sin(i * i),
  'of one value': () => -3,
  'of zeros': () => 0,
};

describe('by iteration', () => {
  test.each(Object.entries(spectra))('a spectrum %s, in every form', (_, eigenvalue) => {
    iterateOnly();
    const spectrum = listOf(240, eigenvalue);
    const dense = withEigenvalues(spectrum);
    const forms = {
      dense: (dtype, order) => convert(dense, dtype, order),
      sparse: (dtype, order) => canonicalOrder(sparseWith(spectrum, dtype), order),
      operator: (dtype, order) =>
        toOperator(convert(dense, dtype, order), order === 'row' && { frobeniusNorm: undefined }),
    };
    const calls = fc.record({ rank: fc.integer({ min: 1, max: 14 }), seed: fc.nat(99) });
    for (const make of Object.values(forms))
      for (const which of ends) {
        const property = fc.property(calls, fc.constantFrom(...layouts), (options, layout) =>
          expectPairs(make(...layout), spectrum, { ...options, which }),
        );
        fc.assert(property, { seed: 7, numRuns: 3 });
      }
  });

  test('a random sparse matrix has the values that LAPACK finds', () => {
    iterateOnly();
    const order = 300;
    const index = fc.nat(order - 1);
    const entries = fc.array(fc.tuple(index, index, fc.integer({ min: -3, max: 3 })), {
      maxLength: 3 * order,
      size: 'max',
    });
    const calls = fc.record({ rank: fc.integer({ min: 1, max: 20 }), which: fc.constantFrom(...ends) });
    const property = fc.property(entries, calls, (upper, options) => {
      const A = fromEntries(order, [...upper, ...upper.map(([i, j, value]) => [j, i, value])]);
      expectPairs(A, eigh(A, { factors: 'none' }).eigenvalues, options);
    });
    fc.assert(property, { seed: 7, numRuns: 40 });
  });

  test.each([
    ['float64', 1e-30],
    ['float64', 1e30],
    ['float64', 1e-250],
    ['float64', 1e250],
    ['float32', 1e-30],
    ['float32', 1e30],
  ])('in %s at a scale of %s', (dtype, scale) => {
    iterateOnly();
    const spectrum = listOf(200, (i) => scale * Math.sin(i * i));
    const S = sparseWith(spectrum, dtype);
    for (const A of [S, Matrix.from(S), asOperator(S)])
      for (const which of ends) expectPairs(A, spectrum, { rank: 4, which });
  });

  test.each([1e-2, 1e-10, 0])('to an accuracy of %s', (accuracy) => {
    iterateOnly();
    for (const A of [mesh(31, 20), asOperator(mesh(31, 20))])
      for (const which of ends) expectPairs(A, meshSpectrum(31, 20), { rank: 6, which, accuracy });
  });
});

describe('a graph Laplacian', () => {
  const components = 40;
  const edges = communityEdges(12_000, components, 0);

  test.each([
    [10, 'sparse'],
    [40, 'sparse'],
    [43, 'sparse'],
    [10, 'operator'],
  ])('of 40 components has as many zeros among its %i lowest values as fit (%s)', (rank, form) => {
    const L = laplacian(12_000, edges);
    const {
      eigenvalues,
      eigenvectors: V,
      converged,
    } = eigh(form === 'sparse' ? L : asOperator(L), { rank, which: 'smallest' });
    const zeros = Math.min(rank, components);
    expect(converged).toBe(true);
    expect(eigenvalues.filter((value) => Math.abs(value) < 1e-12)).toHaveLength(zeros);
    expect(eigenvalues.filter((value) => value > 1)).toHaveLength(rank - zeros);
    expectOrthonormal(V);
    // Each of those vectors is constant on every component.
    const flat = V.slice({ cols: [0, zeros] });
    const unevenness = flat.add(flat.select({ rows: listOf(12_000, (i) => i % components) }), -1).norms();
    expect(unevenness).toBeLessThan(1e-12);
  });

  test('of 40 barely joined components takes few products, since the block widens', () => {
    const ring = listOf(components, (i) => [i, (i + 1) % components, 1e-4]);
    let products = 0;
    const onProgress = ({ done }) => {
      products = done;
    };
    const { eigenvalues, converged } = eigh(laplacian(12_000, [...edges, ...ring]), {
      rank: 5,
      which: 'smallest',
      onProgress,
    });
    // To first order the components act as the nodes of a ring, each with a mass of 300.
    const ofRing = (j) => expect.closeTo(4 * Math.sin((Math.PI * j) / components) ** 2, 4);
    expect([...eigenvalues].map((value) => (value * 300) / 1e-4)).toEqual([0, 1, 1, 2, 2].map(ofRing));
    expect(converged).toBe(true);
    expect(products).toBeLessThan(2000);
  });

  test.each([[[24, 24, 24]], [[120, 120]], [[3000]]])(
    'of a mesh of %j has the values of the formula, repeated ones too',
    (sides) => {
      iterateOnly();
      expectPairs(mesh(...sides), meshSpectrum(...sides), { rank: 11, which: 'smallest' });
    },
  );

  test('says so where its gaps are too small to resolve', () => {
    iterateOnly();
    // 300 distinct values within 1e-9 of the lowest are more than a block can hold.
    const spectrum = listOf(600, (i) => (i < 300 ? 1e-14 * (i + 1) ** 2 : i / 600));
    const { converged, eigenvectors } = eigh(sparseWith(spectrum), { rank: 2, which: 'smallest' });
    expect(converged).toBe(false);
    expectOrthonormal(eigenvectors);
  });
});

describe('nothing is missed', () => {
  test.each(dtypes)('beside a value that fills nearly the whole spectrum, in %s', (dtype) => {
    const spectrum = listOf(20_000, (i) => (i === 7 ? 1.003 : 1));
    for (const which of ['largest', 'magnitude'])
      expectPairs(sparseWith(spectrum, dtype), spectrum, { rank: 1, which });
  });

  test('at a crowded end that is barely further from 0 than a clear one', () => {
    const spectrum = listOf(12_000, (i) => (i < 30 ? 1 - i / 1e4 : -1.002 * (i / 11_999) ** 4));
    expectPairs(sparseWith(spectrum), spectrum, { rank: 12, which: 'magnitude' });
  });
});

describe('the planner', () => {
  const spectrum = listOf(30, (i) => Math.sin(i * i));
  const small = withEigenvalues(spectrum);

  test.each(ends)('gives a small problem for the %s to the dense solver', (which) => {
    for (const A of [small, toSparse(small), toOperator(small)])
      for (const rank of [1, 7, 30]) {
        const { result, phases } = phasesOf(A, { rank, which });
        expect(phases).toEqual(['factor']);
        expectPairs(A, spectrum, { rank, which, accuracy: 0 }, result);
        expect(eigh(A, { rank, which, factors: 'none' })).toEqual({
          eigenvalues: expect.any(Float64Array),
          eigenvectors: undefined,
          converged: true,
        });
      }
    expect(eigh(small, { rank: 0, which }).eigenvectors).toMatchObject({ rows: 30, cols: 0 });
  });

  test('lets the dense solver take over from an iteration that is too slow', () => {
    const graded = listOf(600, (i) => 0.97 ** i);
    const A = withEigenvalues(graded);
    expect(phasesOf(A, { rank: 3 }).phases).toEqual(['products']);
    const { result, phases } = phasesOf(A, { rank: 3, which: 'smallest' });
    expect(phases).toEqual(['products', 'factor']);
    expectPairs(A, graded, { rank: 3, which: 'smallest' }, result);
  });
});

describe('an iteration', () => {
  const L = mesh(40, 30);
  const options = { rank: 3, which: 'smallest' };

  test('has the same bits and progress from its twin, and other bits from another seed', async () => {
    iterateOnly();
    for (const [A, which] of [
      [L, 'smallest'],
      [L, 'magnitude'],
      [asOperator(L), 'largest'],
    ]) {
      const reports = [[], []];
      const result = eigh(A, { rank: 3, which, onProgress: (report) => reports[0].push(report) });
      expect(
        await eighAsync(A, { rank: 3, which, seed: 0, onProgress: (report) => reports[1].push(report) }),
      ).toEqual(result);
      expect(reports[1]).toEqual(reports[0]);
      expect(reports[0].every(({ done, total }) => done <= total)).toBe(true);
      expect(reports[0].at(-1).done).toBe(reports[0].at(-1).total);
      expect(eigh(A, { rank: 3, which, seed: 1 })).not.toEqual(result);
    }
  });

  test('leaves the event loop free and its input as it was, and stops for its signal', async () => {
    iterateOnly();
    await expectLoopLeftFree(
      () => eigh(L, options),
      () => eighAsync(L, options),
    );
    expect(L).toEqual(mesh(40, 30));
    const controller = new AbortController();
    const stopping = { ...options, signal: controller.signal, onProgress: () => controller.abort() };
    await expect(eighAsync(L, stopping)).rejects.toMatchObject({ name: 'AbortError' });
  });

  test('refuses one entry without its mirror, but not an asymmetry near rounding', () => {
    iterateOnly();
    const askew = (by) => SparseMatrix.wrap({ ...L, data: L.data.with(1, L.data[1] + by) });
    for (const A of [askew(0.01), Matrix.from(askew(0.01))])
      expectError(() => eigh(A, options), RangeError, 'ERR_NOT_SYMMETRIC', /-0.99 at row 0, column 1/);
    expectError(
      () => eigh(asOperator(askew(0.01)), options),
      RangeError,
      'ERR_NOT_SYMMETRIC',
      'its products show',
    );
    expect(eigh(askew(1e-9), options).converged).toBe(true);
  });
});

test.each([
  [gaussian(5, 5), { rank: 2 }, RangeError, 'ERR_NOT_SYMMETRIC', 'A must be symmetric'],
  [toOperator(gaussian(5, 5)), { rank: 2 }, RangeError, 'ERR_NOT_SYMMETRIC', 'A must be symmetric'],
  [gaussian(5, 4), { rank: 2 }, RangeError, 'ERR_SHAPE', 'A must be square'],
  [[[1]], { rank: 2 }, RangeError, 'ERR_OUT_OF_RANGE', 'rank, for a 1 × 1 matrix'],
  [[[1]], { rank: 1, which: 'SA' }, RangeError, 'ERR_OUT_OF_RANGE', "which must be one of 'largest'"],
  [[[1]], { which: 'smallest' }, TypeError, 'ERR_INVALID_OPTION', 'eigh needs the option rank'],
  [toOperator(gaussian(1, 1)), {}, TypeError, 'ERR_INVALID_OPTION', 'rank for an Operator'],
])('refuses bad input %#', (A, options, ...error) => expectError(() => eigh(A, options), ...error));
