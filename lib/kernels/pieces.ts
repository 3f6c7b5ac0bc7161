// Cuts the heaviest kernel calls into pieces, between which the runners can abort or let another job in.
// Both runners get the same pieces, and so the same bits.
import { newArray } from '../core/arrays.js';
import { columnsOf, type Matrix, rowsOf, view } from '../core/matrix.js';
import { addon } from './addon.js';
import type { KernelStep } from './task.js';
import { tuning } from './tuning.js';

type Kernel<Arguments extends unknown[]> = (...args: Arguments) => KernelStep;
type Sum = [alpha: number, A: Matrix, beta: number, B: Matrix];
type Reflection = [V: Matrix, T: Matrix, transpose: boolean, C: Matrix];
type HalfReflection = [V: Matrix, T: Matrix, C: Matrix, W: Matrix];
export type Product = [alpha: number, A: Matrix, B: Matrix, beta: number, C: Matrix];

export const flopsPerPiece = tuning.flopsPerPiece[addon.describe().simd];

/** Up to `count` calls piece(start, end), on ranges that cover 0 to `length`. */
function split(
  count: number,
  length: number,
  piece: Kernel<[start: number, end: number]>,
  shortest: number = tuning.shortestPiece,
): KernelStep {
  const even = length / Math.max(1, Math.min(Math.ceil(count), Math.floor(length / shortest)));
  // A multiple of every register tile's side.
  const size = 48 * Math.ceil(even / 48);
  const first = piece(0, Math.min(length, size));
  for (let [last, start] = [first, size]; start < length; start += size) {
    while (last.next) last = last.next;
    last.next = piece(start, Math.min(length, start + size));
  }
  return first;
}

export function axpbyInPieces(whole: Kernel<Sum>): Kernel<Sum> {
  return (alpha, A, beta, B) => {
    const count = (B.rows * B.cols) / tuning.entriesPerPiece;
    if (count <= 1) return whole(alpha, A, beta, B);
    // Whole lines of B's memory, unless there are too few of them.
    const byRows = B.order === 'row' ? 4 * B.rows >= B.cols : B.rows > 4 * B.cols;
    const [part, length] = byRows ? [rowsOf, B.rows] : [columnsOf, B.cols];
    return split(count, length, (start, end) => whole(alpha, part(A, start, end), beta, part(B, start, end)));
  };
}

export function multiplyInPieces(whole: Kernel<Product>): Kernel<Product> {
  return (alpha, A, B, beta, C) => {
    const count = (2 * C.rows * C.cols * A.cols) / flopsPerPiece;
    // A skinny product is one pass over A, and is at its fastest on long runs of memory.
    if (count <= 1 || Math.min(C.rows, C.cols) <= tuning.skinnyWidth) return whole(alpha, A, B, beta, C);
    // GEMM goes through the terms of its sums a few hundred at a time, so a cut between them packs nothing twice.
    // Very long sums are left whole, for the kernel to add with compensation.
    const longer = Math.max(C.rows, C.cols);
    const cutsSums = A.cols >= (tuning.shortestSum / tuning.shortestPiece) * longer && A.cols <= 8 * longer;
    if (cutsSums && Math.min(C.rows, C.cols) >= tuning.shortestPiece) {
      const terms = (start: number, end: number) =>
        whole(alpha, columnsOf(A, start, end), rowsOf(B, start, end), start === 0 ? beta : 1, C);
      return split(count, A.cols, terms, tuning.shortestSum);
    }
    return C.rows >= C.cols
      ? split(count, C.rows, (start, end) =>
          whole(alpha, rowsOf(A, start, end), B, beta, rowsOf(C, start, end)),
        )
      : split(count, C.cols, (start, end) =>
          whole(alpha, A, columnsOf(B, start, end), beta, columnsOf(C, start, end)),
        );
  };
}

export function reflectInPieces(whole: Kernel<Reflection>): Kernel<Reflection> {
  return (V, T, transpose, C) => {
    const count = (4 * C.rows * C.cols * V.cols) / flopsPerPiece;
    if (count <= 1) return whole(V, T, transpose, C);
    return split(count, C.cols, (start, end) => whole(V, T, transpose, columnsOf(C, start, end)));
  };
}

export function beginReflectionInPieces(whole: Kernel<HalfReflection>): Kernel<HalfReflection> {
  return (V, T, C, W) =>
    split((2 * C.rows * C.cols * V.cols) / flopsPerPiece, C.cols, (start, end) =>
      whole(V, T, columnsOf(C, start, end), rowsOf(W, start, end)),
    );
}

/** For a kernel that takes each row of B, apart from the others, through about `flops` times the entries of S. */
export function rowsInPieces<Rest extends unknown[]>(
  flops: number,
  whole: Kernel<[B: Matrix, S: Matrix, ...rest: Rest]>,
): Kernel<[B: Matrix, S: Matrix, ...rest: Rest]> {
  return (B, S, ...rest) => {
    const count = (flops * B.rows * S.rows * S.cols) / flopsPerPiece;
    if (count <= 2) return whole(B, S, ...rest);
    return split(count, B.rows, (start, end) => whole(rowsOf(B, start, end), S, ...rest));
  };
}

export function gramInPieces(
  whole: Kernel<[A: Matrix, G: Matrix]>,
  add: Kernel<Sum>,
): Kernel<[A: Matrix, G: Matrix]> {
  return (A, G) => {
    const count = (A.rows * A.cols ** 2) / tuning.gramFlopsPerPiece;
    // The sum of the pieces needs a second G, which must be small beside A.
    if (count <= 1.25 || A.rows < 16 * A.cols) return whole(A, G);
    const part = view(newArray(G.dtype, G.rows, G.cols), G.rows, G.cols, G.order);
    return split(count, A.rows, (start, end) =>
      start === 0
        ? whole(rowsOf(A, 0, end), G)
        : { ...whole(rowsOf(A, start, end), part), next: add(1, part, 1, G) },
    );
  };
}
