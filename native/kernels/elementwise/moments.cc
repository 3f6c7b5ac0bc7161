#include "kernels/elementwise/moments.h"

#include <cmath>
#include <vector>

#include "kernels/vectors.h"
#include "runtime/simd.h"

namespace rankwise {
namespace {

// Per column, over the deviations d = (x − pivot)·scale: Σd, Σd² and max |d|.
struct Sums {
  std::vector<double> first, second, largest, firstLost, secondLost;
  explicit Sums(Index cols)
      : first(cols, 0), second(cols, 0), largest(cols, 0), firstLost(cols, 0), secondLost(cols, 0) {}

  void add(Index j, double d, double copies = 1) {
    addCompensated(first[j], firstLost[j], copies * d);
    addCompensated(second[j], secondLost[j], copies * d * d);
    largest[j] = std::max(largest[j], std::abs(d));
  }
  void merge(Index j, const Sums& other, Index from) {
    addCompensated(first[j], firstLost[j], other.first[from]);
    addCompensated(second[j], secondLost[j], other.second[from]);
    largest[j] = std::max(largest[j], other.largest[from]);
  }
};

// Sums are taken over pieces this long, so that their rounding grows slowly with the rows.
constexpr Index pieceRows = 512;

template <class T>
void addPiece(View<T> A, const double* pivots, const double* scales, Sums& sums) {
  double *first = sums.first.data(), *second = sums.second.data(), *largest = sums.largest.data();
  if (A.colMajor) {
    for (Index j = 0; j < A.cols; j++) {
      const T* x = A.at(0, j);
      double sum = 0, squares = 0, top = 0;
#pragma omp simd reduction(+ : sum, squares) reduction(max : top)
      for (Index i = 0; i < A.rows; i++) {
        const double d = (x[i] - pivots[j]) * scales[j];
        sum += d, squares += d * d, top = top > std::abs(d) ? top : std::abs(d);
      }
      first[j] = sum, second[j] = squares, largest[j] = top;
    }
    return;
  }
  for (double* sum : {first, second, largest}) std::fill_n(sum, A.cols, 0.0);
  // Several rows go together, to spare loads and stores of the sums.
  forPieces({0, A.rows}, 8, [&](Range rows) {
    withConstant<8>(rows.size(), [&](auto count) {
      const T* const x = A.at(rows.begin, 0);
      const Index stride = A.stride;
#pragma omp simd
      for (Index j = 0; j < A.cols; j++) {
        double sum = first[j], squares = second[j], top = largest[j];
#pragma GCC unroll 8
        for (int i = 0; i < decltype(count)::value; i++) {
          const double d = (x[i * stride + j] - pivots[j]) * scales[j];
          sum += d, squares += d * d, top = top > std::abs(d) ? top : std::abs(d);
        }
        first[j] = sum, second[j] = squares, largest[j] = top;
      }
    });
  });
}

template <class T>
Sums denseSums(View<T> A, const double* pivots, const double* scales) {
  const int threads = threadsForEntries(A.entries());
  const bool byRows = A.rows >= A.cols;
  std::vector<Sums> parts(byRows ? threads : 1, Sums(A.cols));
  inParallel(threads, [&](int part) {
    const Range rows = byRows ? share(A.rows, part, threads) : Range{0, A.rows};
    const Range cols = byRows ? Range{0, A.cols} : share(A.cols, part, threads);
    const Index width = A.colMajor ? 1 : std::clamp<Index>(A.cols, 1, tuning::momentColumns);
    Sums piece(width);
    forPieces(cols, width, [&](Range c) {
      forPieces(rows, A.colMajor ? 8 * pieceRows : pieceRows, [&](Range r) {
        withSimd([&](auto) { addPiece(A.rowsIn(r).colsIn(c), pivots + c.begin, scales + c.begin, piece); });
        for (Index j = c.begin; j < c.end; j++) parts[byRows ? part : 0].merge(j, piece, j - c.begin);
      });
    });
  });
  for (size_t part = 1; part < parts.size(); part++) {
    for (Index j = 0; j < A.cols; j++) parts[0].merge(j, parts[part], j);
  }
  return parts[0];
}

// Takes the sums, and takes them again with scales if some column's squares were out of range.
template <class F>
void finishMoments(Index rows, Span<double> offsets, Span<double> norms, F sumsWith) {
  std::vector<double> scales(norms.size, 1);
  Sums sums = sumsWith(scales.data());
  bool rescaled = false;
  for (Index j = 0; j < norms.size; j++) {
    const double top = sums.largest[j];
    if (top > 1e140 || (top > 0 && top < 1e-140)) scales[j] = top > 1 ? 0x1p-600 : 0x1p600, rescaled = true;
  }
  if (rescaled) sums = sumsWith(scales.data());
  for (Index j = 0; j < norms.size; j++) {
    const double mean = sums.first[j] / rows, squares = sums.second[j] - mean * sums.first[j];
    offsets[j] = mean / scales[j];
    norms[j] = squares < 0 ? 0 : std::sqrt(squares) / scales[j];
  }
}

void requireMoments(Index rows, Index cols, Span<double> pivots, Span<double> offsets, Span<double> norms) {
  require(rows > 0 && pivots.size == cols && offsets.size == cols && norms.size == cols,
          "moments need a row, and one value of each kind per column");
}

}  // namespace

// One pass is enough, because the pivots, which are means of a sample of rows, lie near the true means.
template <class T>
void columnMoments(View<T> A, Span<double> pivots, Span<double> offsets, Span<double> norms) {
  requireMoments(A.rows, A.cols, pivots, offsets, norms);
  const Index samples = std::min<Index>(A.rows, 32);
  for (Index j = 0; j < A.cols; j++) {
    double shift = 0;
    for (Index k = 1; k < samples; k++) shift += static_cast<double>(A(k * A.rows / samples, j)) - A(0, j);
    pivots[j] = A(0, j) + shift / samples;
  }
  finishMoments(A.rows, offsets, norms, [&](const double* scales) { return denseSums(A, pivots.data, scales); });
}

template <class T>
void sparseMoments(Sparse<T> A, Span<double> pivots, Span<double> offsets, Span<double> norms) {
  requireMoments(A.rows, A.cols, pivots, offsets, norms);
  std::vector<double> stored(A.cols, 0), first(A.cols, 0), shift(A.cols, 0);
  A.forEach([&](Index, Index j, double value) {
    if (stored[j]++ == 0) first[j] = value;
    shift[j] += value - first[j];
  });
  for (Index j = 0; j < A.cols; j++) pivots[j] = first[j] * (stored[j] / A.rows) + shift[j] / A.rows;
  finishMoments(A.rows, offsets, norms, [&](const double* scales) {
    Sums sums(A.cols);
    A.forEach([&](Index, Index j, double value) { sums.add(j, (value - pivots[j]) * scales[j]); });
    for (Index j = 0; j < A.cols; j++) {
      if (stored[j] < A.rows) sums.add(j, -pivots[j] * scales[j], A.rows - stored[j]);
    }
    return sums;
  });
}

template <class T>
void standardise(View<T> A, Span<T> high, Span<T> low, Span<T> weights, View<T> B) {
  require(sameShape(A, B) && A.colMajor == B.colMajor, "standardise: the shapes or orders differ");
  require(high.size == A.cols && low.size == A.cols && weights.size == A.cols,
          "standardise: one value of each kind per column is needed");
  if (A.empty()) return;
  const View<T> from = A.lines(), to = B.lines();
  splitRange(from.cols, threadsForEntries(A.entries()), 1, [&](Range lines) {
    withSimd([&](auto) {
      for (Index line = lines.begin; line < lines.end; line++) {
        const T* a = from.at(0, line);
        T* b = to.at(0, line);
        if (A.colMajor) {
          const T h = high[line], l = low[line], w = weights[line];
          for (Index i = 0; i < from.rows; i++) b[i] = ((a[i] - h) - l) * w;
        } else {
#pragma omp simd
          for (Index j = 0; j < from.rows; j++) b[j] = ((a[j] - high[j]) - low[j]) * weights[j];
        }
      }
    });
  });
}

template <class T>
void absoluteSums(View<T> A, Span<double> sums) {
  require(sums.size == A.cols, "absoluteSums: one sum per column is needed");
  std::fill_n(sums.data, sums.size, 0.0);
  const View<T> L = A.lines();
  for (Index line = 0; line < L.cols && L.rows > 0; line++) {
    for (Index i = 0; i < L.rows; i++) sums[A.colMajor ? line : i] += std::abs(L(i, line));
  }
}

template <class T>
void sparseAbsoluteSums(Sparse<T> A, Span<double> sums) {
  require(sums.size == A.cols, "sparseAbsoluteSums: one sum per column is needed");
  std::fill_n(sums.data, sums.size, 0.0);
  A.forEach([&](Index, Index j, double value) { sums[j] += std::abs(value); });
}

RANKWISE_INSTANTIATE(columnMoments);
RANKWISE_INSTANTIATE(sparseMoments);
RANKWISE_INSTANTIATE(standardise);
RANKWISE_INSTANTIATE(absoluteSums);
RANKWISE_INSTANTIATE(sparseAbsoluteSums);

}  // namespace rankwise
