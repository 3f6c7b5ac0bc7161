#include "kernels/elementwise/symmetric.h"

#include <cmath>
#include <numeric>
#include <vector>

#include "kernels/elementwise/elementwise.h"

namespace rankwise {
namespace {

constexpr Index tileSide = tuning::mirrorSide;

// Runs body(part, cols) on strips of a triangle, dealt out in turn because their lengths differ.
template <class F>
void forStrips(Index size, int parts, F body) {
  inParallel(parts, [&](int part) {
    for (Index j = part * tileSide; j < size; j += parts * tileSide) body(part, Range{j, std::min(size, j + tileSide)});
  });
}

}  // namespace

template <class T>
double symmetrise(double alpha, View<T> A, View<T> S) {
  require(A.rows == A.cols && sameShape(A, S), "symmetrise needs two squares of one size");
  A = A.lines();
  S = S.lines();
  std::vector<double> sums(threadsForEntries(A.entries()));
  forStrips(A.cols, static_cast<int>(sums.size()), [&](int part, Range cols) {
    T upper[tileSide * tileSide], lower[tileSide * tileSide];
    forPieces({0, cols.end}, tileSide, [&](Range rows) {
      const View<T> U = contiguous(upper, rows.size(), cols.size()), L = contiguous(lower, rows.size(), cols.size());
      axpby(alpha, A.rowsIn(rows).colsIn(cols), 0, U);
      axpby(alpha, A.t().rowsIn(rows).colsIn(cols), 0, L);
      T sum = 0;
#pragma omp simd reduction(+ : sum)
      for (Index i = 0; i < U.size(); i++) {
        sum += (upper[i] - lower[i]) * (upper[i] - lower[i]);
        upper[i] = (upper[i] + lower[i]) / 2;
      }
      sums[part] += rows.begin == cols.begin ? sum : 2 * sum;
      copy(U, S.rowsIn(rows).colsIn(cols));
      copy(U, S.t().rowsIn(rows).colsIn(cols));
    });
  });
  return std::sqrt(std::accumulate(sums.begin(), sums.end(), 0.0));
}

template <class T>
void mirrorUpper(View<T> A) {
  require(A.rows == A.cols, "mirrorUpper needs a square");
  forStrips(A.cols, threadsForEntries(A.entries() / 2), [&](int, Range cols) {
    copy(A.block(0, cols.begin, cols.begin, cols.size()), A.t().block(0, cols.begin, cols.begin, cols.size()));
    const View<T> corner = A.rowsIn(cols).colsIn(cols);
    for (Index j = 1; j < corner.cols; j++) {
      for (Index i = 0; i < j; i++) corner(j, i) = corner(i, j);
    }
  });
}

RANKWISE_INSTANTIATE(symmetrise);
RANKWISE_INSTANTIATE(mirrorUpper);

}  // namespace rankwise
