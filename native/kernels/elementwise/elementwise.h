// Kernels that move or rescale entries. All take either order.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// B ← αA + βB, as a blocked transpose when the orders differ. B is not read when β = 0.
template <class T>
void axpby(double alpha, View<T> A, double beta, View<T> B);

template <class T>
void copy(View<T> A, View<T> B) {
  axpby(1, A, 0, B);
}

template <class T>
Temporary<T> copyOf(View<T> A, bool colMajor = true) {
  Temporary<T> B(A.rows, A.cols, colMajor);
  copy(A, B);
  return B;
}

// Sets the diagonal to one value and the rest to another.
template <class T>
void fill(View<T> A, double offDiagonal, double diagonal);

// C ← βC, which is all that a product with no terms does. C is not read when β = 0.
template <class T>
void scaleOrClear(double beta, View<T> C) {
  if (beta == 0) fill(C, 0, 0);
  else axpby(beta, C, 0, C);
}

// B ← the upper trapezoid of αA, with zeros below. B may be A.
template <class T>
void copyUpper(double alpha, View<T> A, View<T> B);

// B ← A, in float64. Both are in one order.
template <class T>
void widen(View<T> A, View<double> B);

// A ← A·diag(factors).
template <class T>
void scaleColumns(View<T> A, Span<double> factors);

// Sets the entries of magnitude at most `threshold` to zero.
template <class T>
void dropSmall(View<T> A, double threshold);

// Swaps column j with column swaps[j], for j = 0, 1, ….
template <class T>
void swapColumns(View<T> A, Span<int32_t> swaps);

// A ← A[:, perm], in place.
template <class T>
void permuteColumns(View<T> A, Span<int32_t> perm);

// For each column, the sign (±1) of its first entry within 1% of the largest magnitude.
template <class T>
void leadingSigns(View<T> A, Span<double> signs);

}  // namespace rankwise
