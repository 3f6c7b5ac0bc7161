// QR by tiles: algorithm AB-II of Quintana-Ortí et al., "Scheduling of QR Factorization Algorithms on SMP and
// Multi-Core Architectures". All take either order.
//
// `factors` is column-major, with a column for each reflector. Its height is the inner block size, and it holds the
// triangles T of the panels side by side.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// A blocked QR: R on and above the diagonal of A, and the reflectors below.
template <class T>
void factorTile(View<T> A, View<T> factors);

// C ← QC, or QᵀC if `transpose`, for the Q that factorTile left in V.
template <class T>
void reflectTile(View<T> V, View<T> factors, bool transpose, View<T> C);

// The QR of [R; A] for a square R, whose lower triangle is left alone. A becomes the reflectors, less their identity.
template <class T>
void factorPair(View<T> R, View<T> A, View<T> factors);

// The same R for a long A, with no Q. Each thread reduces its own rows, and then the triangles are joined.
template <class T>
void absorbRows(View<T> R, View<T> A);

// As reflectTile, for the Q of factorPair and the matrix [top; C].
template <class T>
void reflectPair(View<T> V, View<T> factors, bool transpose, View<T> top, View<T> C);

// Runs tasks on the height × width tiles of A and C, as OpenMP tasks with the result of running them in order. Tiles
// are square unless A has one column of them. `factors` has a band of rows for each row of tiles.
// A task is three numbers k, i, j. With j = −1 it factors tile (i, k) of A, against tile (k, k) if i > k. Otherwise
// it applies those reflectors to column j of the tiles of C, which may be A.
template <class T>
void runTileTasks(View<T> A, View<T> factors, View<T> C, Index height, Index width, bool transpose,
                  Span<int32_t> tasks);

}  // namespace rankwise
