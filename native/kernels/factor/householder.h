// Block Householder reflectors, H = I − VTVᵀ, in either order. V is unit lower trapezoidal and is
// stored below the diagonal of the panel that it reduced; what lies on and above is never read.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// Factors a panel with rows ≥ cols: R above the diagonal, V below, and the triangle T in `factor`.
template <class T>
void factorPanel(View<T> panel, View<T> factor);

// C ← HC, or HᵀC if `transpose`. Pass Cᵀ to act from the right.
template <class T>
void reflect(View<T> V, View<T> factor, bool transpose, View<T> C);

// The first V.cols rows of C ← HᵀC, and W ← CᵀVT. The other rows are finished by subtracting their rows of VWᵀ.
template <class T>
void beginReflection(View<T> V, View<T> factor, View<T> C, View<T> W);

// S ← HᵀSH, on the lower triangle of a symmetric, column-major S. Entries above the diagonal may be overwritten.
template <class T>
void reflectSymmetric(View<T> V, View<T> factor, View<T> S);

// Overwrites V with H·[S; 0], for a square S.
template <class T>
void expandPanel(View<T> V, View<T> factor, View<T> S);

// The leaves of TSQR: A is cut into as many near-equal row blocks as `factors` holds squares, one
// under another. factorLeaves is factorPanel on each, with the triangles R copied into `stack`.
// expandLeaves is expandPanel on each, with the squares S taken from `stack`.
template <class T>
void factorLeaves(View<T> A, View<T> factors, View<T> stack);
template <class T>
void expandLeaves(View<T> A, View<T> factors, View<T> stack);

// Q − diag(signs) = LU in place and unpivoted, for the top square of a matrix with orthonormal
// columns. Each sign is chosen to make its pivot at least 1 in magnitude.
template <class T>
void signedLu(View<T> Q, Span<double> signs);

}  // namespace rankwise
