// The sums by which the reader of a table tells a row of totals.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// For each column of A, adds to three entries of `sums` how many of its entries are not NaN, their sum, and the sum of
// their squares. A lies by rows.
template <class T>
void addTotals(View<T> A, Span<double> sums);

}  // namespace rankwise
