// Scaling by powers of two, which changes no digit. Both take either order, and B may be A.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// B ← A·diag(scales), with columns near unit length. A column counts as at least as long as its entry of `scales` was.
// Returns ‖A‖_F. If that is not finite, B is not written.
template <class T>
double balance(View<T> A, View<T> B, Span<double> scales);

// B ← diag(rowScales)·A·diag(columnScales), in A's order. The first bring the rows near unit length, and the second
// then bring the columns' absolute sums near 1. Returns ‖B‖₁, or infinity if a row's length is not finite.
template <class T>
double equilibrate(View<T> A, View<T> B, Span<double> rowScales, Span<double> columnScales);

}  // namespace rankwise
