// Transposes in registers. Call these from inside withSimd.
#pragma once

#include <utility>

#include "kernels/view.h"
#include "runtime/simd.h"

namespace rankwise {

// Interleaves the lower or the upper halves of two vectors.
template <int Half, class Vector, size_t... I>
Vector zip(Vector a, Vector b, std::index_sequence<I...>) {
  constexpr size_t N = sizeof...(I);
#if __has_builtin(__builtin_shufflevector)
  return __builtin_shufflevector(a, b, (Half * N / 2 + I / 2 + I % 2 * N)...);
#else
  return Vector{(I % 2 == 0 ? a : b)[Half * N / 2 + I / 2]...};
#endif
}

// to[j·toStep + i] ← α·from[i·fromStep + j], for a square of one vector's width.
template <class Set, class T>
void transposeSquare(T alpha, const T* from, Index fromStep, T* to, Index toStep) {
  using L = Lanes<T, Set>;
  constexpr int N = L::count;
  typename L::Vector rows[N], next[N];
#pragma GCC unroll 16
  for (int i = 0; i < N; i++) rows[i] = L::load(from + i * fromStep);
#pragma GCC unroll 4
  for (int round = 1; round < N; round *= 2) {
#pragma GCC unroll 8
    for (int i = 0; i < N / 2; i++) {
      next[2 * i] = zip<0>(rows[i], rows[i + N / 2], std::make_index_sequence<N>{});
      next[2 * i + 1] = zip<1>(rows[i], rows[i + N / 2], std::make_index_sequence<N>{});
    }
#pragma GCC unroll 16
    for (int i = 0; i < N; i++) rows[i] = next[i];
  }
#pragma GCC unroll 16
  for (int i = 0; i < N; i++) L::store(to + i * toStep, alpha * rows[i]);
}

// B ← αA for a column-major B that is small enough to stay in cache.
template <class Set, class T>
void copyTile(T alpha, View<T> A, View<T> B) {
  using L = Lanes<T, Set>;
  constexpr Index N = L::count;
  const Index rows = A.rows / N * N, cols = A.colMajor ? A.cols : A.cols / N * N;
  if (A.colMajor) {
    for (Index j = 0; j < cols; j++) {
      for (Index i = 0; i < rows; i += N)
        L::store(B.data + j * B.stride + i, alpha * L::load(A.data + j * A.stride + i));
    }
  } else {
    for (Index i = 0; i < rows; i += N) {
      for (Index j = 0; j < cols; j += N) {
        transposeSquare<Set>(alpha, A.data + i * A.stride + j, A.stride, B.data + j * B.stride + i, B.stride);
      }
    }
  }
  for (Index i = rows; i < A.rows; i++) {
    for (Index j = 0; j < cols; j++) B.data[j * B.stride + i] = alpha * A(i, j);
  }
  for (Index j = cols; j < A.cols; j++) {
    for (Index i = 0; i < A.rows; i++) B.data[j * B.stride + i] = alpha * A(i, j);
  }
}

}  // namespace rankwise
