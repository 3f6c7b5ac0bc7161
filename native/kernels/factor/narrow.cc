#include "kernels/factor/narrow.h"

#include <array>

#include "kernels/factor/elementary.h"
#include "runtime/simd.h"

namespace rankwise {
namespace {

using Sums = std::array<double, narrowWidth>;

template <class T>
double dot(const T* x, const T* y, Index count) {
  constexpr Index width = 128 / sizeof(T);
  T lanes[width] = {};
  Index i = 0;
  for (; i + width <= count; i += width) {
#pragma omp simd
    for (Index l = 0; l < width; l++) lanes[l] += x[i + l] * y[i + l];
  }
  T sum = 0;
#pragma omp simd reduction(+ : sum)
  for (Index l = 0; l < width; l++) sum += lanes[l];
  for (; i < count; i++) sum += x[i] * y[i];
  return sum;
}

// Runs body(piece of A, sums) over the rows of A, and adds up the threads' sums.
template <class T, class F>
Sums overRows(View<T> A, F body) {
  const int threads = threadsForEntries(tuning::narrowCost * A.entries());
  std::array<Sums, tuning::maxThreads> parts;
  inParallel(threads, [&](int part) {
    Sums sums{};
    withSimd([&](auto) {
      forPieces(share(A.rows, part, threads, tuning::rowGrain), tuning::narrowPieceRows,
                [&](Range rows) { body(A.rowsIn(rows), sums); });
    });
    parts[part] = sums;
  });
  for (int part = 1; part < threads; part++) {
    for (Index k = 0; k < narrowWidth; k++) parts[0][k] += parts[part][k];
  }
  return parts[0];
}

}  // namespace

template <class T>
void factorNarrow(View<T> panel, View<T> factor) {
  const Index n = panel.cols;
  double squares = 0;
  for (Index j = 0; j < n; j++) {
    const View<T> below = panel.rowsIn({j + 1, panel.rows}), tail = below.colsIn({j, j + 1});
    // The last update has left the sum of squares.
    const Elementary<T> H(panel(j, j), tail, squares);
    const T tau = H.tau, scale = H.scale;
    panel(j, j) = H.beta;

    // v's products with the earlier vectors give T's column, and those with later columns their update.
    Sums products = overRows(below, [&](View<T> piece, Sums& sums) {
      T* const v = piece.at(0, j);
      for (Index i = 0; i < piece.rows; i++) v[i] *= scale;
      for (Index k = 0; k < n; k++) {
        if (k != j) sums[k] += dot(v, piece.at(0, k), piece.rows);
      }
    });
    for (Index k = 0; k < n; k++) products[k] = tau * (products[k] + panel(j, k));
    for (Index i = 0; i < j; i++) {
      double sum = 0;
      for (Index k = i; k < j; k++) sum -= factor(i, k) * products[k];
      factor(i, j) = static_cast<T>(sum);
    }
    factor(j, j) = tau;
    if (j + 1 == n) break;

    for (Index k = j + 1; k < n; k++) {
      panel(j, k) -= static_cast<T>(products[k]);
      panel(j + 1, k) -= static_cast<T>(products[k]) * panel(j + 1, j);
    }
    squares = overRows(below.rowsIn({1, below.rows}), [&](View<T> piece, Sums& sums) {
      const T* const v = piece.at(0, j);
      for (Index k = j + 1; k < n; k++) {
        T* const column = piece.at(0, k);
        const auto weight = static_cast<T>(products[k]);
#pragma omp simd
        for (Index i = 0; i < piece.rows; i++) column[i] -= weight * v[i];
      }
      sums[0] += dot(piece.at(0, j + 1), piece.at(0, j + 1), piece.rows);
    })[0];
  }
}

RANKWISE_INSTANTIATE(factorNarrow);

}  // namespace rankwise
