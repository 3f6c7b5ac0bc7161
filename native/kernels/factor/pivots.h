// Column pivots of a small sketch.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// The first swaps.size steps of Householder QR with column pivoting on a copy of Y. Step j swaps
// column j with column swaps[j].
template <class T>
void qrPivots(View<T> Y, Span<int32_t> swaps);

}  // namespace rankwise
