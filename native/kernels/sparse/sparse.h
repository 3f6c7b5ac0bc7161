// Sparse matrices. Repeated entries add up, and indices need not be sorted.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// C ← αAX. The transpose of a CSR matrix is the same arrays as CSC, so this serves both directions.
template <class T>
void sparseMultiply(double alpha, Sparse<T> A, View<T> X, View<T> C);

template <class T>
double sparseNorm(Sparse<T> A);

}  // namespace rankwise
