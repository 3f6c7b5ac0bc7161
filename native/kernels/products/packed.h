// Our own blocked products, after Goto and van de Geijn's scheme. They prefetch the next block while
// they multiply the present one, and leave the right factor unpacked where they can. That matters for
// the thin products of blocked factorizations, where OpenBLAS waits for memory while it packs.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// C ← αAB + βC, in any orders. C is not read when β = 0.
template <class T>
void packedProduct(double alpha, View<T> A, View<T> B, double beta, View<T> C);

// The upper triangle of a column-major G ← AᵀA, on one thread. What lies below it is left finite but arbitrary.
template <class T>
void packedGram(View<T> A, View<T> G);

// B ← BR⁻¹ by substitution if `solve`, and B ← BR if not, for the upper triangle of R.
template <class T>
void packedTriangular(View<T> B, View<T> R, bool solve);

}  // namespace rankwise
