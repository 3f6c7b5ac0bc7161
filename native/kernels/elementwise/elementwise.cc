#include "kernels/elementwise/elementwise.h"

#include <cmath>
#include <numeric>
#include <vector>

#include "kernels/elementwise/transpose.h"

namespace rankwise {
namespace {

// Shares a column-major A among threads along its longer side, and runs body(rows, cols).
template <class T, class F>
void splitEntries(View<T> A, F body) {
  const int threads = threadsForEntries(A.entries());
  if (A.cols >= tuning::linesPerThread * threads) {
    splitRange(A.cols, threads, tuning::columnGrain, [&](Range cols) { body(Range{0, A.rows}, cols); });
  } else {
    splitRange(A.rows, threads, tuning::rowGrain, [&](Range rows) { body(rows, Range{0, A.cols}); });
  }
}

template <class T>
void axpbyLine(T alpha, const T* a, Index step, T beta, T* b, Index count) {
  if (beta == 0) {
    for (Index i = 0; i < count; i++) b[i] = alpha * a[i * step];
  } else {
    for (Index i = 0; i < count; i++) b[i] = alpha * a[i * step] + beta * b[i];
  }
}

template <class T>
void applySwaps(View<T> A, const std::vector<int32_t>& swaps) {
  const auto count = static_cast<Index>(swaps.size());
  splitRange(A.rows, threadsForEntries(2.0 * A.rows * count), tuning::rowGrain, [&](Range rows) {
    if (A.colMajor) {
      for (Index j = 0; j < count; j++) {
        if (swaps[j] != j) std::swap_ranges(A.at(rows.begin, j), A.at(rows.end, j), A.at(rows.begin, swaps[j]));
      }
      return;
    }
    for (Index i = rows.begin; i < rows.end; i++) {
      T *const row = A.at(i, 0), *const later = A.at(std::min(i + tuning::swapLookahead, rows.end - 1), 0);
      for (Index j = 0; j < count; j++) {
        __builtin_prefetch(later + swaps[j], 1);
        std::swap(row[j], row[swaps[j]]);
      }
    }
  });
}

}  // namespace

template <class T>
void axpby(double alpha, View<T> A, double beta, View<T> B) {
  require(sameShape(A, B), "axpby: the shapes differ");
  if (B.empty()) return;
  if (!B.colMajor) return axpby(alpha, A.t(), beta, B.t());
  // Short lines that follow one another go as one.
  if (B.cols > 1 && B.rows < tuning::shortLine && B.stride == B.rows &&
      (A.colMajor ? A.stride == A.rows : A.rows == 1)) {
    return axpby(alpha, contiguous(A.data, A.size(), 1), beta, contiguous(B.data, B.size(), 1));
  }
  const auto a = static_cast<T>(alpha), b = static_cast<T>(beta);
  splitEntries(B, [&](Range rows, Range cols) {
    withSimd([&](auto set) {
      if (A.colMajor) {
        for (Index j = cols.begin; j < cols.end; j++) {
          axpbyLine(a, A.at(rows.begin, j), 1, b, B.at(rows.begin, j), rows.size());
        }
        return;
      }
      forPieces(cols, tuning::transposeColumns, [&](Range c) {
        forPieces(rows, tuning::transposeRows, [&](Range r) {
          // Rows far apart are beyond the hardware's prefetcher.
          for (Index i = r.end; i < std::min(rows.end, r.end + tuning::transposeRows); i++) {
            for (Index j = c.begin; j < c.end; j += lineEntries<T>) __builtin_prefetch(A.at(i, j));
            __builtin_prefetch(A.at(i, c.end - 1));
          }
          if (beta == 0) return copyTile<decltype(set)>(a, A.rowsIn(r).colsIn(c), B.rowsIn(r).colsIn(c));
          for (Index j = c.begin; j < c.end; j++)
            axpbyLine(a, A.at(r.begin, j), A.stride, b, B.at(r.begin, j), r.size());
        });
      });
    });
  });
}

template <class T>
void fill(View<T> A, double offDiagonal, double diagonal) {
  if (A.empty()) return;
  const View<T> L = A.lines();
  splitEntries(L, [&](Range rows, Range cols) {
    for (Index j = cols.begin; j < cols.end; j++)
      std::fill_n(L.at(rows.begin, j), rows.size(), static_cast<T>(offDiagonal));
  });
  for (Index j = 0; j < std::min(A.rows, A.cols); j++) A(j, j) = static_cast<T>(diagonal);
}

template <class T>
void widen(View<T> A, View<double> B) {
  require(A.rows == B.rows && A.cols == B.cols && A.colMajor == B.colMajor, "widen: the shapes or orders differ");
  const View<T> from = A.lines();
  const View<double> to = B.lines();
  splitRange(A.empty() ? 0 : from.cols, threadsForEntries(A.entries()), 1, [&](Range lines) {
    withSimd([&](auto) {
      for (Index j = lines.begin; j < lines.end; j++) std::copy_n(from.at(0, j), from.rows, to.at(0, j));
    });
  });
}

template <class T>
void copyUpper(double alpha, View<T> A, View<T> B) {
  require(sameShape(A, B), "copyUpper: the shapes differ");
  if (B.empty()) return;
  const View<T> from = B.colMajor ? A : A.t(), to = B.lines();
  splitRange(to.cols, threadsForEntries(B.entries()), 1, [&](Range lines) {
    for (Index j = lines.begin; j < lines.end; j++) {
      const Index edge = std::min(to.rows, B.colMajor ? j + 1 : j);
      const Range kept = B.colMajor ? Range{0, edge} : Range{edge, to.rows};
      const Range zero = B.colMajor ? Range{edge, to.rows} : Range{0, edge};
      if (kept.size() > 0) {
        axpbyLine(static_cast<T>(alpha), from.at(kept.begin, j), from.rowStep(), T{0}, to.at(kept.begin, j),
                  kept.size());
      }
      std::fill_n(to.at(zero.begin, j), zero.size(), T{0});
    }
  });
}

template <class T>
void scaleColumns(View<T> A, Span<double> factors) {
  require(factors.size == A.cols, "scaleColumns: one factor per column is needed");
  if (A.empty()) return;
  const View<T> L = A.lines();
  splitEntries(L, [&](Range rows, Range cols) {
    for (Index j = cols.begin; j < cols.end; j++) {
      T* line = L.at(0, j);
      if (A.colMajor) {
        const double factor = factors[j];
        for (Index i = rows.begin; i < rows.end; i++) line[i] = static_cast<T>(line[i] * factor);
      } else {
        for (Index i = rows.begin; i < rows.end; i++) line[i] = static_cast<T>(line[i] * factors[i]);
      }
    }
  });
}

template <class T>
void dropSmall(View<T> A, double threshold) {
  if (A.empty()) return;
  const View<T> L = A.lines();
  splitEntries(L, [&](Range rows, Range cols) {
    for (Index j = cols.begin; j < cols.end; j++) {
      std::replace_if(
          L.at(rows.begin, j), L.at(rows.end, j), [&](T x) { return std::abs(x) <= threshold; }, T{0});
    }
  });
}

template <class T>
void swapColumns(View<T> A, Span<int32_t> swaps) {
  require(swaps.size <= A.cols, "swapColumns: more swaps than columns");
  applySwaps(A, checkedIndices(swaps, A.cols, "a column index is out of range"));
}

template <class T>
void permuteColumns(View<T> A, Span<int32_t> perm) {
  require(perm.size == A.cols, "permuteColumns: one index per column is needed");
  const std::vector<int32_t> wanted = checkedIndices(perm, A.cols, "a column index is out of range");
  std::vector<int32_t> swaps(A.cols), holds(A.cols), place(A.cols);
  std::iota(holds.begin(), holds.end(), 0);
  std::iota(place.begin(), place.end(), 0);
  for (Index j = 0; j < A.cols; j++) {
    swaps[j] = place[wanted[j]];
    require(swaps[j] >= j, "permuteColumns: an index is repeated");
    std::swap(place[holds[j]], place[wanted[j]]);
    std::swap(holds[j], holds[swaps[j]]);
  }
  if (A.colMajor) return applySwaps(A, swaps);
  splitRange(A.rows, threadsForEntries(A.entries()), 1, [&](Range rows) {
    const Scratch<T> before(A.cols);
    for (Index i = rows.begin; i < rows.end && A.cols > 0; i++) {
      T* const row = A.at(i, 0);
      std::copy_n(row, A.cols, before.get());
      for (Index j = 0; j < A.cols; j++) row[j] = before[wanted[j]];
    }
  });
}

template <class T>
void leadingSigns(View<T> A, Span<double> signs) {
  require(signs.size == A.cols, "leadingSigns: one sign per column is needed");
  splitRange(A.cols, threadsForEntries(A.entries()), 1, [&](Range cols) {
    // Rows go in pieces, so that a row-major A is read from memory once.
    std::vector<T> largest(cols.size(), 0);
    forPieces({0, A.rows}, tuning::scanRows, [&](Range rows) {
      for (Index j = cols.begin; j < cols.end; j++) {
        T top = largest[j - cols.begin];
        for (Index i = rows.begin; i < rows.end; i++) top = std::max(top, std::abs(A(i, j)));
        largest[j - cols.begin] = top;
      }
    });
    for (Index j = cols.begin; j < cols.end; j++) {
      Index i = 0;
      while (i < A.rows && std::abs(A(i, j)) < 0.99 * largest[j - cols.begin]) i++;
      signs[j] = i < A.rows && A(i, j) < 0 ? -1 : 1;
    }
  });
}

RANKWISE_INSTANTIATE(axpby);
RANKWISE_INSTANTIATE(fill);
RANKWISE_INSTANTIATE(copyUpper);
RANKWISE_INSTANTIATE(widen);
RANKWISE_INSTANTIATE(scaleColumns);
RANKWISE_INSTANTIATE(dropSmall);
RANKWISE_INSTANTIATE(swapColumns);
RANKWISE_INSTANTIATE(permuteColumns);
RANKWISE_INSTANTIATE(leadingSigns);

}  // namespace rankwise
