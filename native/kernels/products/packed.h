// Our own blocked products, after Goto and van de Geijn's scheme. They prefetch the next block while
// they multiply the present one, and leave the right factor unpacked where they can. That matters for
// the thin products of blocked factorizations, where OpenBLAS waits for memory while it packs.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// C ← αAB + βC, in any orders. C is not read when β = 0.
template <class T>
void packedProduct(double alpha, View<T> A, View<T> B, double beta, View<T> C);

// The lower triangle of a column-major square C ← C + αAB. Entries just above the diagonal are updated too.
template <class T>
void packedLowerUpdate(double alpha, View<T> A, View<T> B, View<T> C);

// An entry x of column j stands for ((x − high[j]) − low[j])·weights[j].
template <class T>
struct Standardisation {
  Span<T> high, low, weights;
};

// The upper triangle of a column-major G ← AᵀA, on one thread. What lies below it is left finite but arbitrary.
template <class T>
void packedGram(View<T> A, View<T> G, const Standardisation<T>* by = nullptr);

// B ← BR⁻¹ by substitution if `solve`, and B ← BR if not, for the upper triangle of R.
template <class T>
void packedTriangular(View<T> B, View<T> R, bool solve);

}  // namespace rankwise
