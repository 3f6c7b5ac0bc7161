// Residuals in twice the working precision, for iterative refinement. The sums follow Ogita, Rump and
// Oishi, "Accurate Sum and Dot Product".
#pragma once

#include "kernels/view.h"

namespace rankwise {

// C ← B − C − AX, rounded once at the end.
template <class T>
void preciseResidual(View<T> A, View<T> X, View<T> B, View<T> C);
template <class T>
void sparsePreciseResidual(Sparse<T> A, View<T> X, View<T> B, View<T> C);

}  // namespace rankwise
