#include "kernels/elementwise/balance.h"

#include <cmath>

#include "kernels/elementwise/elementwise.h"
#include "kernels/elementwise/norms.h"
#include "runtime/simd.h"

namespace rankwise {
namespace {

// Runs body(i, j, offset along the line, line) on every entry. Each thread has columns of its own.
template <class T, class F>
void forEntries(View<T> A, F body) {
  splitRange(A.cols, threadsForEntries(A.entries()), tuning::rowGrain, [&](Range cols) {
    withSimd([&](auto) {
      if (A.colMajor) {
        for (Index j = cols.begin; j < cols.end; j++) {
          for (Index i = 0; i < A.rows; i++) body(i, j, i, j);
        }
        return;
      }
      for (Index i = 0; i < A.rows; i++) {
#pragma omp simd
        for (Index j = cols.begin; j < cols.end; j++) body(i, j, j, i);
      }
    });
  });
}

}  // namespace

template <class T>
double balance(View<T> A, View<T> B, Span<double> scales) {
  require(scales.size == A.cols, "balance: one scale per column is needed");
  // A single column is in both orders, and is read faster as one line.
  if (A.cols == 1 && A.stride == 1) A = contiguous(A.data, A.rows, 1);
  const Temporary<double> norms(A.cols, 1);
  columnNorms(A, {norms.data, A.cols});
  const double norm = frobeniusNorm<double>(norms);
  if (!std::isfinite(norm)) return norm;
  for (Index j = 0; j < A.cols; j++) scales[j] = unitScale<T>(std::max(norms.data[j], scales[j]));
  copy(A, B);
  scaleColumns(B, scales);
  return norm;
}

template <class T>
double unbalance(View<T> A, View<T> B, Span<double> scales) {
  const Temporary<double> factors(scales.size, 1);
  for (Index j = 0; j < scales.size; j++) factors.data[j] = 1 / scales[j];
  copy(A, B);
  scaleColumns(B, {factors.data, scales.size});
  return frobeniusNorm(B);
}

template <class T>
double equilibrate(View<T> A, View<T> B, Span<double> rowScales, Span<double> columnScales) {
  require(sameShape(A, B) && A.colMajor == B.colMajor && columnScales.size == A.cols,
          "equilibrate: the shapes or orders differ");
  double *const r = rowScales.data, *const c = columnScales.data;
  columnNorms(A.t(), rowScales);
  for (Index i = 0; i < A.rows; i++) {
    if (!std::isfinite(static_cast<T>(r[i]))) return HUGE_VAL;
    r[i] = unitScale<T>(r[i]);
  }
  std::fill_n(c, A.cols, 0.0);
  forEntries(A, [=](Index i, Index j, Index at, Index line) { c[j] += std::abs(r[i] * A.data[at + line * A.stride]); });
  double norm = 0;
  for (Index j = 0; j < A.cols; j++) {
    const double scale = unitScale<T>(c[j]);
    norm = std::max(norm, scale * c[j]);
    c[j] = scale;
  }
  forEntries(A, [=](Index i, Index j, Index at, Index line) {
    B.data[at + line * B.stride] = static_cast<T>(A.data[at + line * A.stride] * r[i] * c[j]);
  });
  return norm;
}

RANKWISE_INSTANTIATE(balance);
RANKWISE_INSTANTIATE(unbalance);
RANKWISE_INSTANTIATE(equilibrate);

}  // namespace rankwise
