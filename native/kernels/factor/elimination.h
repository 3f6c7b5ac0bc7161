// The parts of Gaussian elimination. All take either order. Step j of an elimination swaps row j with row swaps[j].
#pragma once

#include "kernels/view.h"

namespace rankwise {

// The LU of a panel with rows ≥ cols, in place. Returns whether a pivot is zero.
// Pivoting is partial, so that |L| ≤ 1. A very tall panel takes its pivots from a tournament, and then |L| ≤ 8.
template <class T>
bool factorLuPanel(View<T> A, Span<int32_t> swaps);

// B ← A⁻¹B from the factors of A, a column at a time.
template <class T>
void solveByLu(View<T> LU, Span<int32_t> swaps, View<T> B);

// An estimate of ‖A⁻¹‖₁, or of ‖A⁻ᵀ‖₁, from the factors of A. It is infinite if a solve overflows.
template <class T>
double inverseNorm(View<T> LU, bool transpose);

}  // namespace rankwise
