#include "kernels/factor/exchanges.h"

#include <cmath>
#include <vector>

#include "kernels/elementwise/elementwise.h"
#include "kernels/elementwise/norms.h"
#include "runtime/simd.h"

namespace rankwise {
namespace {

struct Rotation {
  Index row;
  double c, s;

  template <class T>
  void apply(T* x, T* y, Index count) const {
    const auto cosine = static_cast<T>(c), sine = static_cast<T>(s);
#pragma omp simd
    for (Index j = 0; j < count; j++) {
      const T first = x[j], second = y[j];
      x[j] = cosine * first + sine * second;
      y[j] = cosine * second - sine * first;
    }
  }
};

// Folds R(row + 1, column) into the entry above it. The rest of both rows is left to the caller.
template <class T>
Rotation annihilate(View<T> R, Index row, Index column) {
  // Subnormal entries would give a c and an s of few digits.
  const double largest = std::max(std::abs(R(row, column)), std::abs(R(row + 1, column)));
  const double a = R(row, column) / largest, b = R(row + 1, column) / largest, length = std::sqrt(a * a + b * b);
  R(row, column) = static_cast<T>(length * largest);
  R(row + 1, column) = 0;
  return {row, a / length, b / length};
}

// A vector that is solved for in place. It shrinks rather than overflow, and becomes a null vector at a zero pivot.
class Solution {
 public:
  explicit Solution(Index size) : x_(size) {}

  double& operator[](Index i) { return x_[i]; }
  View<double> view() { return contiguous(x_.data(), static_cast<Index>(x_.size()), 1); }

  // x ← R⁻¹x
  template <class T>
  void solve(View<T> R) {
    withSimd([&](auto) {
      const double* const x = x_.data();
      for (Index i = R.cols - 1; i >= 0; i--) {
        if (i < R.rows) {
          const T* const row = R.at(i, 0);
          double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(32)
          for (Index j = i + 1; j < R.cols; j++) sum += row[j] * x[j];
          x_[i] -= sum;
        }
        divide(i, i < R.rows ? R(i, i) : 0);
      }
    });
  }

  // x ← R⁻ᵀx. Columns of R beyond the first `count` are not divided by their pivots.
  template <class T>
  void solveTransposed(View<T> R, Index count) {
    withSimd([&](auto) {
      double* const x = x_.data();
      for (Index i = 0; i < count; i++) {
        divide(i, i < R.rows ? R(i, i) : 0);
        if (i >= R.rows) break;
        const T* const row = R.at(i, 0);
        const double weight = x[i];
#pragma omp simd
        for (Index j = i + 1; j < R.cols; j++) x[j] -= weight * row[j];
      }
    });
  }

  // What the right-hand side has been multiplied by.
  double scale() const { return scale_; }

  // Brings x to unit length. Returns one over the length that it would have had without shrinking.
  double normalise() {
    const double length = frobeniusNorm(view()), reciprocal = scale_ / length;
    for (double& entry : x_) entry /= length;
    scale_ = 1;
    return reciprocal;
  }

 private:
  void divide(Index i, double pivot) {
    if (std::abs(x_[i]) < 1e100 * std::abs(pivot)) {
      x_[i] /= pivot;
      return;
    }
    const double factor = pivot == 0 ? 0 : pivot / x_[i];
    for (double& entry : x_) entry *= factor;
    x_[i] = 1;
    scale_ *= std::abs(factor);
  }

  std::vector<double> x_;
  double scale_ = 1;
};

template <class T>
void requireTriangle(View<T> R) {
  require(!R.colMajor && R.cols > 0 && (R.rows == R.cols || R.rows == R.cols - 1),
          "the triangle must be row-major, and square or one row short");
}

}  // namespace

template <class T>
double shiftColumn(View<T> R, Index from, Index to, Span<double> rotations) {
  const Index first = std::min(from, to), last = std::max(from, to), bottom = std::min(last, R.rows - 1);
  require(!R.colMajor && last < R.cols, "shiftColumn needs a row-major triangle and two of its columns");
  require(rotations.size >= 3 * (bottom - first), "shiftColumn: no room for the rotations");
  for (Index i = 0; i <= bottom; i++) {
    // Further left, the row is zero.
    T* const begin = R.at(i, from < to ? std::max(first, i - 1) : first);
    T* const end = R.at(i, last) + 1;
    std::rotate(begin, from < to ? begin + 1 : end - 1, end);
  }
  // A move to the right leaves a subdiagonal, cleared downwards, and one to the left a spike, cleared upwards.
  Index count = 0;
  withSimd([&](auto) {
    for (Index step = 0; step < bottom - first; step++) {
      const Index i = from < to ? first + step : bottom - 1 - step, column = from < to ? i : to;
      if (R(i + 1, column) == 0) continue;
      const Rotation rotation = annihilate(R, i, column);
      rotation.apply(R.at(i, i + 1), R.at(i + 1, i + 1), R.cols - i - 1);
      rotations[3 * count] = static_cast<double>(i);
      rotations[3 * count + 1] = rotation.c;
      rotations[3 * count + 2] = rotation.s;
      count++;
    }
  });
  return static_cast<double>(count);
}

template <class T>
void replayRotations(View<T> C, Span<double> rotations, bool undo) {
  require(rotations.size % 3 == 0, "replayRotations: each rotation takes three numbers");
  std::vector<Rotation> sequence;
  Range touched{C.rows, 0};
  for (Index at = 0; at < rotations.size; at += 3) {
    const double row = static_cast<volatile double*>(rotations.data)[at];
    require(row >= 0 && row + 2 <= static_cast<double>(C.rows), "replayRotations: a row is out of range");
    const auto i = static_cast<Index>(row);
    sequence.push_back({i, rotations[at + 1], undo ? -rotations[at + 2] : rotations[at + 2]});
    touched = {std::min(touched.begin, i), std::max(touched.end, i + 2)};
  }
  if (sequence.empty()) return;
  if (undo) std::reverse(sequence.begin(), sequence.end());
  constexpr Index width = tuning::rotationStripBytes / sizeof(T);
  const double flops = 6.0 * static_cast<double>(sequence.size()) * C.cols;
  splitRange(C.cols, threadsForFlops(flops), width, [&](Range own) {
    const Temporary<T> buffer(touched.size(), width, false);
    fill<T>(buffer, 0, 0);
    forPieces(own, width, [&](Range cols) {
      const View<T> part = C.rowsIn(touched).colsIn(cols), strip = buffer.colsIn({0, cols.size()});
      copy(part, strip);
      withSimd([&](auto) {
        for (const Rotation& rotation : sequence) {
          T* const x = buffer.at(rotation.row - touched.begin, 0);
          rotation.apply(x, x + width, width);
        }
      });
      copy(strip, part);
    });
  });
}

template <class T>
double weakestDirection(View<T> R, Key key, Span<T> u, Span<T> v) {
  requireTriangle(R);
  require(u.size == R.cols && v.size == R.cols, "weakestDirection: the vectors do not match the triangle");
  Solution x(R.cols);
  gaussian(x.view(), key);
  double sigma = 0;
  for (int round = 0; round < 8; round++) {
    x.solve(R);
    const double before = x.normalise();
    std::copy_n(&x[0], v.size, v.data);
    x.solveTransposed(R, R.cols);
    sigma = x.normalise();
    // After one round, a small value may still hide behind its small share of the start.
    if (sigma == 0 || (round > 0 && before < 1.1 * sigma)) break;
  }
  std::copy_n(&x[0], u.size, u.data);
  return sigma;
}

template <class T>
double exchangeGain(View<T> R, Index column) {
  requireTriangle(R);
  require(column < R.cols - 1, "exchangeGain: the column is out of range");
  R = R.block(column, column, R.rows - column, R.cols - column);
  // y becomes the column's row of R₁₁⁻¹, followed by minus its entry of R₁₁⁻¹R₁₂.
  const Index last = R.cols - 1;
  Solution y(R.cols);
  y[0] = 1;
  y.solveTransposed(R, last);
  if (y.scale() == 0) return HUGE_VAL;
  const double corner = last < R.rows ? R(last, last) : 0;
  return std::hypot(y[last], corner * frobeniusNorm(y.view().rowsIn({0, last}))) / y.scale();
}

template <class T>
double bestExchange(View<T> W, Span<double> rowNorms, Span<double> columnNorms, Span<int32_t> position) {
  require(!W.colMajor && !W.empty() && rowNorms.size == W.rows && columnNorms.size == W.cols && position.size == 2,
          "bestExchange needs a row-major matrix, a norm for each row and column, and room for a position");
  const auto square = [&](Index i, Index j) {
    const double entry = W.data[i * W.stride + j], product = rowNorms[i] * columnNorms[j];
    return entry * entry + product * product;
  };
  double best = 0, total = 0;
  Index row = 0, column = 0;
  withSimd([&](auto) {
    for (Index i = 0; i < W.rows; i++) {
      double most = 0, sum = 0;
#pragma omp simd reduction(max : most) reduction(+ : sum)
      for (Index j = 0; j < W.cols; j++) {
        const double value = square(i, j);
        most = most > value ? most : value;
        sum += value;
      }
      total += sum;
      if (most > best) best = most, row = i;
    }
  });
  for (Index j = 1; j < W.cols; j++) {
    if (square(row, j) > square(row, column)) column = j;
  }
  position[0] = static_cast<int32_t>(row);
  position[1] = static_cast<int32_t>(column);
  return std::isfinite(total) ? std::sqrt(best) : HUGE_VAL;
}

RANKWISE_INSTANTIATE(shiftColumn);
RANKWISE_INSTANTIATE(replayRotations);
RANKWISE_INSTANTIATE(weakestDirection);
RANKWISE_INSTANTIATE(exchangeGain);
RANKWISE_INSTANTIATE(bestExchange);

}  // namespace rankwise
