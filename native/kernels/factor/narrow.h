// Householder QR of a few columns, in two passes for each: the base of factorPanel's recursion.
#pragma once

#include "kernels/view.h"

namespace rankwise {

constexpr Index narrowWidth = 8;

// As factorPanel, for a column-major panel of at most narrowWidth columns and a T that holds zeros.
template <class T>
void factorNarrow(View<T> panel, View<T> factor);

}  // namespace rankwise
