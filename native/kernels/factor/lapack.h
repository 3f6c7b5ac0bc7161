// LAPACK's factorizations. Matrices that are factored in place must be column-major.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// A ← R with RᵀR = A, from A's upper triangle. Returns 0, or the order of the first minor that is
// not positive definite.
template <class T>
int potrf(View<T> A);

// R ← R⁻¹ for an upper triangle. Returns 0, or one more than the index of a zero on the diagonal.
template <class T>
int trtri(View<T> R);

// LU with partial pivoting: step j swaps row j with row swaps[j]. Returns as trtri does.
template <class T>
int getrf(View<T> A, Span<int32_t> swaps);

// Householder QR, the same with column pivoting, and the forming of Q from either.
template <class T>
void geqrf(View<T> A, Span<T> tau);
template <class T>
void geqp3(View<T> A, Span<int32_t> perm, Span<T> tau);
template <class T>
void orgqr(View<T> A, Span<T> tau);

// The eigenvalues of a symmetric A, ascending, from its upper triangle. If `vectors`, A ← the eigenvectors.
template <class T>
void syevd(View<T> A, Span<T> values, bool vectors);

// The thin SVD A = U·diag(s)·Vt, or s alone if U and Vt are empty. A, in either order, is preserved.
// gesvd runs if gesdd does not converge.
template <class T>
void gesdd(View<T> A, View<T> U, Span<T> s, View<T> Vt);

// The singular values alone, with no copy. A, in either order, is destroyed.
template <class T>
void gesddInPlace(View<T> A, Span<T> s);

// Least squares by the SVD: the yardstick for lstsq, which does not call it. A is destroyed, and B,
// with max(m, n) rows, takes the solution. Returns the rank.
template <class T>
int gelsd(View<T> A, View<T> B, double rcond);

}  // namespace rankwise
