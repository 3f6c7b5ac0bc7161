#include "kernels/factor/updates.h"

#include <cmath>
#include <vector>

#include "kernels/elementwise/norms.h"
#include "kernels/vectors.h"
#include "runtime/simd.h"

namespace rankwise {
namespace {

// A solution is scaled down as soon as one of its entries would pass this.
constexpr double growthLimit = 1 << 30;

template <class T>
void requireTriangle(View<T> R) {
  require(R.rows == R.cols && !R.colMajor, "the triangle must be square and row-major");
}

template <class T>
void requireVector(View<T> x, Index length) {
  require(x.rows == length && x.cols == 1 && x.colMajor, "a vector does not match the factors");
}

template <class T>
void requireFactors(View<T> R, View<T> Q, View<T> u) {
  requireTriangle(R);
  require(Q.cols == R.rows && Q.colMajor, "Q must be column-major and match the triangle");
  requireVector(u, Q.rows);
}

template <class T>
void rescale(View<T> x, double factor) {
  for (Index i = 0; i < x.rows; i++) x.data[i] = static_cast<T>(x.data[i] * factor);
}

// Divides x[i] by the pivot, after scaling all of x down if the quotient would be large. Returns that factor.
template <class T>
double divideEntry(View<T> x, Index i, T pivot) {
  const double entry = x.data[i];
  if (std::abs(entry) < growthLimit * std::abs(pivot)) {
    x.data[i] /= pivot;
    return 1;
  }
  const double factor = pivot == 0 ? 0 : std::abs(pivot / entry);
  rescale(x, factor);
  x.data[i] = (entry < 0) == (pivot < 0) ? 1 : -1;
  return factor;
}

}  // namespace

template <class T>
double solveScaled(View<T> R, bool transpose, View<T> x) {
  requireTriangle(R);
  requireVector(x, R.rows);
  double scale = 1;
  withSimd([&](auto set) {
    for (Index step = 0; step < R.rows; step++) {
      const Index i = transpose ? step : R.rows - 1 - step, count = R.rows - 1 - i;
      const T* const row = R.at(i, i) + 1;
      T* const later = x.data + i + 1;
      if (!transpose) x.data[i] -= dot<decltype(set)>(row, later, count);
      scale *= divideEntry(x, i, R(i, i));
      if (!transpose) continue;
      const T solved = x.data[i];
      for (Index j = 0; j < count; j++) later[j] -= solved * row[j];
    }
  });
  const double length = frobeniusNorm(x);
  if (length > 0) rescale(x, 1 / length);
  return scale / length;
}

template <class T>
void absorbRow(View<T> R, View<T> x, View<T> Q, View<T> u) {
  requireFactors(R, Q, u);
  requireVector(x, R.rows);
  withSimd([&](auto) {
    for (Index j = 0; j < R.rows; j++) {
      if (x.data[j] == 0) continue;
      const Rotation<T> G(R(j, j), x.data[j]);
      G.apply(R.at(j, j), x.data + j, R.rows - j);
      if (Q.rows > 0) G.apply(Q.at(0, j), u.data, Q.rows);
    }
  });
}

template <class T>
void extractRow(View<T> R, View<T> Q, Index row, View<T> u) {
  requireFactors(R, Q, u);
  require(row >= 0 && row < Q.rows, "extractRow: Q has no such row");
  std::vector<T> x(R.rows);
  withSimd([&](auto) {
    for (Index j = R.rows - 1; j >= 0; j--) {
      if (Q(row, j) == 0) continue;
      const Rotation<T> G(u.data[row], Q(row, j));
      G.apply(u.data, Q.at(0, j), Q.rows);
      G.apply(x.data() + j, R.at(j, j), R.rows - j);
      Q(row, j) = 0;
    }
  });
}

RANKWISE_INSTANTIATE(solveScaled);
RANKWISE_INSTANTIATE(absorbRow);
RANKWISE_INSTANTIATE(extractRow);

}  // namespace rankwise
