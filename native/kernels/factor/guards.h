// What is settled before a call to LAPACK.
#pragma once

#include <climits>
#include <cmath>

#include "kernels/elementwise/norms.h"

namespace rankwise {

// LAPACK's iterations can run for ever on NaN or infinity. Returns ‖A‖_F.
template <class T>
double requireFinite(View<T> A) {
  const double norm = frobeniusNorm(A);
  require(std::isfinite(norm), "a matrix holds NaN or Infinity, or has overflowed");
  return norm;
}

inline void requireWorkspace(double entries) {
  if (entries > INT_MAX) throw std::length_error("the problem needs more workspace than 32-bit LAPACK can index");
}

template <class T>
int threadsForLapack(View<T> A) {
  return threadsForFlops(A.entries() * std::min(A.rows, A.cols) * tuning::lapackParallelShare);
}

}  // namespace rankwise
