// A band with no border and a few entries in each row. Each row waits for the one before it, so the time goes to
// latency, and what one row hands to the next stays in registers.
#pragma once

#include <array>
#include <cmath>

#include "kernels/sparse/band.h"
#include "runtime/resumable.h"
#include "runtime/simd.h"

namespace rankwise {

// Calls body(From) … body(To − 1) with constants. An array that is indexed only by those is kept in registers.
template <int From, int To, class F>
void unrolled([[maybe_unused]] F body) {
  if constexpr (From < To) {
    body(std::integral_constant<int, From>{});
    unrolled<From + 1, To>(body);
  }
}

// Calls body with R's width as a constant, and returns true, if R is such a band.
template <class F>
bool ifNarrow(const Band& R, F body) {
  constexpr int narrow = 5;
  if (R.border.cols > 0 || R.widest > narrow) return false;
  withSimd([&](auto) { withConstant<narrow>(R.widest, body); });
  return true;
}

// z ← R⁻¹b
template <int Width>
void substituteBack(const Band& R, View<double> b, double* z) {
  std::array<double, Width> later{};
  Pacer pacer;
  for (Index k = R.size - 1; k >= 0; k--) {
    const double* const row = R.row(k);
    const Index length = R.end(k) - k;
    double value = b(k, 0);
    unrolled<1, Width>([&](int step) {
      const int j = Width - step;
      later[j] = later[j - 1];
      if (j < length) value -= row[j] * later[j];
    });
    z[k] = later[0] = flushed(value * reciprocal(row[0]));
    pacer.add(Width);
  }
}

// z ← R⁻ᵀb
template <int Width>
void substituteForward(const Band& R, const double* b, View<double> z) {
  // What is left of entries k, k + 1, … of b.
  std::array<double, Width> left{};
  unrolled<0, Width - 1>([&](auto j) { left[j] = b[j]; });
  Pacer pacer;
  for (Index k = 0; k < R.size; k++) {
    const double* const row = R.row(k);
    const Index length = R.end(k) - k;
    left[Width - 1] = k + Width <= R.size ? b[k + Width - 1] : 0;
    const double value = z(k, 0) = flushed(left[0] * reciprocal(row[0]));
    unrolled<1, Width>([&](auto j) { left[j - 1] = j < length ? left[j] - row[j] * value : left[j]; });
    pacer.add(Width);
  }
}

// The rows of R that can still change, which start at column k. Rows of A are folded into them by the rotations of
// Gentleman, "Least squares computations by Givens transformations without square roots". Row i is held as the square
// of its diagonal entry, and the ratios of the others to that entry.
template <int Width>
class Window {
 public:
  // From column k on.
  using Row = std::array<double, Width>;

  // R holds only a diagonal so far.
  explicit Window(const Band& R) : R_(R) {
    unrolled<0, Width>([&](auto i) { squares_[i] = squareAt(i); });
  }

  // The row is √weight·x, and is zero before entry I.
  template <int I = 0>
  void absorb(Row x, double weight = 1) {
    const double lead = x[I], added = weight * (lead * lead);
    if (added >= negligible * negligible) {
      const double square = squares_[I] + added, inverse = 1 / square;
      const double kept = squares_[I] * inverse, taken = weight * lead * inverse;
      squares_[I] = square;
      const bool isSlight = added < slightShare * square;
      unrolled<I + 1, Width>([&](auto j) {
        const double ratio = ratios_[I][j], left = x[j] - lead * ratio;
        ratios_[I][j] = isSlight ? ratio + taken * left : kept * ratio + taken * x[j];
        x[j] = left;
      });
      weight *= kept;
      if (I + 1 < Width && weight < leastWeight) {
        const double root = std::sqrt(std::exchange(weight, 1));
        unrolled<I + 1, Width>([&](auto j) { x[j] *= root; });
      }
    }
    if constexpr (I + 1 < Width) absorb<I + 1>(x, weight);
  }

  // Once no more rows can start in column k. Writes row k of R if that column is independent, and returns whether it
  // is. Otherwise the row is handed down.
  bool settle(Index k, double cutoff) {
    const double diagonal = std::sqrt(squares_[0]);
    const bool isIndependent = diagonal > cutoff;
    double* const row = R_.row(k);
    const Index length = R_.end(k) - k;
    Row rest{};
    row[0] = isIndependent ? diagonal : 0;
    unrolled<1, Width>([&](auto i) {
      rest[i - 1] = flushed(diagonal * ratios_[0][i]);
      if (isIndependent && i < length) row[i] = rest[i - 1];
    });
    unrolled<1, Width>([&](auto i) {
      squares_[i - 1] = squares_[i];
      unrolled<decltype(i)::value + 1, Width>([&](auto j) { ratios_[i - 1][j - 1] = ratios_[i][j]; });
      ratios_[i - 1][Width - 1] = 0;
    });
    squares_[Width - 1] = squareAt(k + Width);
    if (!isIndependent) absorb(rest);
    return isIndependent;
  }

 private:
  // A tiny pivot makes the weight fall and x grow. Below this the weight goes back into x, so that neither leaves the
  // range of a double.
  static constexpr double leastWeight = 1e-50;

  double squareAt(Index k) const { return k < R_.size ? *R_.row(k) * *R_.row(k) : 0; }

  const Band& R_;
  Row squares_{};
  std::array<Row, Width> ratios_{};
};

}  // namespace rankwise
