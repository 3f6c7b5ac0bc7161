// Two products with one reading of a large matrix, for a narrow X.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// C ← BᵀBX for B = α·diag(weights)(A − uvᵀ), which centres A by its columns or by its rows. The product uvᵀ is
// subtracted from products with A, and not from its entries. Empty weights are ones, and an empty u and v are zeros.
// A is row-major. A block of the other order has runs too short for memory's full rate, and two products are faster.
template <class T>
void gramProduct(double alpha, View<T> A, Span<T> u, Span<T> v, Span<T> weights, View<T> X, View<T> C);

// C ← SX, for the symmetric matrix whose lower triangle is S's. Entries above the diagonal may be overwritten.
template <class T>
void symmetricProduct(View<T> S, View<T> X, View<T> C);

}  // namespace rankwise
