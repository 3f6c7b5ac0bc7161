// Steps on numbers and contiguous vectors. They take the SIMD path of the withSimd that they are called in.
#pragma once

#include <cmath>

#include "kernels/view.h"
#include "runtime/simd.h"

namespace rankwise {

// The plane rotation that takes (a, b) to (r, 0), for b ≠ 0. For a = 0 it is an exact swap.
template <class T>
struct Rotation {
  T c, s;

  Rotation(double a, double b) {
    const double larger = std::max(std::abs(a), std::abs(b)), x = a / larger, y = b / larger;
    const double length = std::sqrt(x * x + y * y);
    c = static_cast<T>(x / length);
    s = static_cast<T>(y / length);
  }

  void apply(T* a, T* b, Index count) const {
    for (Index i = 0; i < count; i++) {
      const T first = a[i], second = b[i];
      a[i] = c * first + s * second;
      b[i] = c * second - s * first;
    }
  }
};

template <class Set, class T>
T dot(const T* a, const T* b, Index count) {
  using L = Lanes<T, Set>;
  typename L::Vector sums{};
  Index i = 0;
  for (; i + L::count <= count; i += L::count) sums += L::load(a + i) * L::load(b + i);
  T sum = 0;
  for (; i < count; i++) sum += a[i] * b[i];
  for (int lane = 0; lane < L::count; lane++) sum += sums[lane];
  return sum;
}

// Kahan's summation.
template <class T>
void addCompensated(T& sum, T& lost, T term) {
  const T corrected = term - lost, next = sum + corrected;
  lost = (next - sum) - corrected;
  sum = next;
}

// y ← y + αx
template <class T>
void addMultiple(T alpha, const T* x, T* y, Index count) {
#pragma omp simd
  for (Index i = 0; i < count; i++) y[i] += alpha * x[i];
}

}  // namespace rankwise
