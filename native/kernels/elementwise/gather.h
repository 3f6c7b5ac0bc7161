// Chosen columns of a matrix. Transpose it for rows.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// B ← A[:, chosen].
template <class T>
void gatherColumns(View<T> A, Span<int32_t> chosen, View<T> B);

// Writes A[:, chosen] in compressed columns, whichever way A is compressed, and returns its number of
// entries. If `values` is too short for them, only `starts` is written. No column may be chosen twice.
template <class T>
double gatherSparseColumns(Sparse<T> A, Span<int32_t> chosen, Span<T> values, Span<int32_t> starts,
                           Span<int32_t> indices);

}  // namespace rankwise
