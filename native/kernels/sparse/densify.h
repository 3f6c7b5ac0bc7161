// Dense matrices from sparse ones, and the canonical form: sorted indices, none repeated.
#pragma once

#include "kernels/view.h"

namespace rankwise {

template <class T>
void densify(Sparse<T> A, View<T> B);

// B ← the block of a canonical A whose corner is (row, col).
template <class T>
void densifyBlock(Sparse<T> A, Index row, Index col, View<T> B);

// Column places[j] of B ← column j of A, for each j whose place is not negative.
template <class T>
void densifyColumns(Sparse<T> A, Span<int32_t> places, View<T> B);

// C ← SA, for S in compressed columns.
template <class T>
void sparseProduct(Sparse<T> S, Sparse<T> A, View<T> C);

template <class T>
bool isCanonical(Sparse<T> A);

// Writes the canonical form of A into arrays as long as A's. Returns its number of entries.
template <class T>
double canonicalise(Sparse<T> A, Span<T> values, Span<int32_t> starts, Span<int32_t> indices);

}  // namespace rankwise
