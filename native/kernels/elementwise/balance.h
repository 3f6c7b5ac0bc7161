// Scaling by powers of two, which changes no digit. All take either order, and B may be A.
#pragma once

#include <cmath>
#include <cstring>
#include <limits>

#include "kernels/view.h"

namespace rankwise {

// The power of two that brings a norm nearest to 1, within the normal numbers of T. It works on the exponent's bits.
template <class T>
double unitScale(double norm) {
  constexpr int64_t bias = 1023, limit = 1 - std::numeric_limits<T>::min_exponent;
  if (!(norm > 0)) return 1;
  double value = norm * M_SQRT2;
  int64_t bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  bits = (bias + std::clamp(bias - (bits >> 52), -limit, limit)) << 52;
  std::memcpy(&value, &bits, sizeof bits);
  return value;
}

// B ← A·diag(scales), with columns near unit length. A column counts as at least as long as its entry of `scales` was.
// Returns ‖A‖_F. If that is not finite, B is not written.
template <class T>
double balance(View<T> A, View<T> B, Span<double> scales);

// B ← A·diag(scales)⁻¹, which undoes that. Returns ‖B‖_F.
template <class T>
double unbalance(View<T> A, View<T> B, Span<double> scales);

// B ← diag(rowScales)·A·diag(columnScales), in A's order. The first bring the rows near unit length, and the second
// then bring the columns' absolute sums near 1. Returns ‖B‖₁, or infinity if a row's length is not finite.
template <class T>
double equilibrate(View<T> A, View<T> B, Span<double> rowScales, Span<double> columnScales);

}  // namespace rankwise
