// Panels merged into one reflector I − VTVᵀ. It is faster to apply, and gives any block of Q from a few rows of V.
// Benner, Köhler and Penke, "GPU-Accelerated Implementation of the Storage-Efficient QR Decomposition", lemma 1.
import { block, columnsOf, type Matrix, offsetOf, rowsOf, view } from '../core/matrix.js';
import { copyOf, product, type Typed, zeros } from '../kernels/dense.js';
import { copy, copyUpper, fill, multiply, multiplyInPlace, trmm } from '../kernels/native.js';
import type { Task } from '../kernels/task.js';
import { tuning } from '../kernels/tuning.js';
import type { BlockReader } from '../sources/implicit.js';
import { type Reflector, Reflectors } from './reflectors.js';

/** A panel's top square, with its ones and zeros written out. */
function* unitTriangle(V: Matrix): Task<Matrix> {
  const L = yield* copyOf(rowsOf(V, 0, V.cols));
  yield copyUpper(1, L.T, L.T);
  for (let j = 0; j < L.cols; j++) L.data[offsetOf(L, j, j)] = 1;
  return L;
}

/** V[from:to, :] */
function* rowsOfV(Q: Reflectors, from: number, to: number): Task<Matrix> {
  const rows = zeros(Q, to - from, Q.count);
  for (const { at, V } of Q.blocks)
    for (const part of at < to ? [V, yield* unitTriangle(V)] : []) {
      const [first, end] = [Math.max(from, at), Math.min(to, at + part.rows)];
      if (first < end)
        yield copy(rowsOf(part, first - at, end - at), block(rows, first - from, at, end - first, V.cols));
    }
  return rows;
}

/** Each panel adds the columns [−T₁V₁ᵀV₂T₂; T₂]. */
function* mergedTriangle(like: Typed, panels: Reflector[]): Task<Matrix> {
  const size = panels.reduce((sum, { V }) => sum + V.cols, 0);
  const T = zeros(like, size, size);
  for (const [b, { V: V2, T: T2 }] of panels.entries()) {
    const at = panels[b].at - panels[0].at;
    const top = yield* unitTriangle(V2);
    const width = V2.cols;
    for (const { at: start, V: V1 } of panels.slice(0, b)) {
      const below = rowsOf(V1, V1.rows - V2.rows);
      const overlap = block(T, start - panels[0].at, at, V1.cols, width);
      yield multiply(-1, rowsOf(below, 0, width).T, top, 0, overlap);
      yield multiply(-1, rowsOf(below, width).T, rowsOf(V2, width), 1, overlap);
    }
    const T12 = block(T, 0, at, at, width);
    yield trmm(T12, T2, true);
    yield trmm(T12.T, block(T, 0, 0, at, at).T, false);
    yield copyUpper(1, T2, block(T, at, at, width, width));
  }
  return T;
}

/** The same Q in fewer panels, which are faster to apply. Its own have no rotations, and still lie side by side. */
export function* withWiderPanels(Q: Reflectors): Task<Reflectors> {
  const wider = new Reflectors(Q.size, Q.dtype);
  for (let b = 0; b < Q.blocks.length; b += tuning.mergedPanels) {
    const panels = Q.blocks.slice(b, b + tuning.mergedPanels);
    const T = yield* mergedTriangle(Q, panels);
    const { data, rows, order, stride } = panels[0].V;
    wider.push(view(data, rows, T.cols, order, stride), T);
  }
  return wider;
}

/** T is made at the first call, and kept. After that a block's cost does not depend on the height of Q. */
export function blocksOf(Q: Reflectors): BlockReader {
  let T: Matrix | undefined;
  return function* (i, j, B) {
    T ??= yield* mergedTriangle(Q, Q.blocks);
    // A rotation mixes the columns of its panel, so whole panels are formed.
    const panels = Q.blocks.filter(({ at, V }) => at < j + B.cols && j < at + V.cols);
    const first = Math.min(j, panels[0]?.at ?? j);
    const end = panels.reduce((last, { at, V }) => Math.max(last, at + V.cols), j + B.cols);
    const wide = zeros(B, B.rows, end - first);
    const corner = Math.max(i, first);
    if (corner < Math.min(i + B.rows, end)) yield fill(block(wide, corner - i, corner - first), 0, 1);
    const right = yield* product(T, (yield* rowsOfV(Q, first, end)).T);
    yield multiply(-1, yield* rowsOfV(Q, i, i + B.rows), right, 1, wide);
    for (const { at, rotation } of panels)
      if (rotation) yield multiplyInPlace(columnsOf(wide, at - first, at - first + rotation.cols), rotation);
    yield copy(columnsOf(wide, j - first, j - first + B.cols), B);
  };
}
