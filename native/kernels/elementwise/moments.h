// Column statistics, and the centring that uses them.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// For each column: its mean as the unevaluated sum pivot + offset, and the norm of its deviations
// from that mean. A constant column has an offset and a norm of exactly 0. A NaN or an infinity gives
// a norm that is not finite. A sparse A must be canonical.
template <class T>
void columnMoments(View<T> A, Span<double> pivots, Span<double> offsets, Span<double> norms);
template <class T>
void sparseMoments(Sparse<T> A, Span<double> pivots, Span<double> offsets, Span<double> norms);

// B(i, j) ← ((A(i, j) − high[j]) − low[j])·weights[j]. B must have A's order, and may be A.
template <class T>
void standardise(View<T> A, Span<T> high, Span<T> low, Span<T> weights, View<T> B);

// The sum of each column's magnitudes. A sparse A must be canonical.
template <class T>
void absoluteSums(View<T> A, Span<double> sums);
template <class T>
void sparseAbsoluteSums(Sparse<T> A, Span<double> sums);

}  // namespace rankwise
