// Products with a narrow right factor. GEMM spends most of such a product packing A; these loops
// stream A where it lies, and pack only the narrow factor.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// C ← αAX + βC, in any orders. C is not read when β = 0.
template <class T>
void skinny(double alpha, View<T> A, View<T> X, double beta, View<T> C);

}  // namespace rankwise
