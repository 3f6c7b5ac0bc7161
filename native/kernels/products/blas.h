// Level-3 BLAS on views of either order.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// The packed kernels have been measured against OpenBLAS only with AVX2 or AVX-512, and a few threads.
bool packedWins();

// C ← αAB + βC, by OpenBLAS.
template <class T>
void gemm(double alpha, View<T> A, View<T> B, double beta, View<T> C);

// C ← αAB + βC, by the skinny kernel or by OpenBLAS, whichever suits the shapes.
template <class T>
void multiply(double alpha, View<T> A, View<T> B, double beta, View<T> C);

// A[:, :S.cols] ← AS, in place, for S no wider than it is tall.
template <class T>
void multiplyInPlace(View<T> A, View<T> S);

// G ← AᵀA, both triangles.
template <class T>
void gram(View<T> A, View<T> G);

// The same for the matrix that `standardise` would make of A, as its entries are packed. Returns false, having done
// nothing, where that product would be OpenBLAS's.
template <class T>
bool standardisedGram(View<T> A, Span<T> high, Span<T> low, Span<T> weights, View<T> G);

// B ← BR⁻¹ and B ← BR for the upper or lower triangle of R. Transpose both to act from the left.
template <class T>
void trsm(View<T> B, View<T> R, bool upper);
template <class T>
void trmm(View<T> B, View<T> R, bool upper);

// B ← L⁻¹B for what lies below the diagonal of L, and ones on it.
template <class T>
void solveUnitLower(View<T> L, View<T> B);

// x ← R⁻¹x for the upper or lower triangle of R, with ones for its diagonal if `unit`.
template <class T>
void solveVector(View<T> R, bool upper, bool unit, T* x);

}  // namespace rankwise
