#include "kernels/elementwise/norms.h"

#include <cmath>
#include <vector>

#include "kernels/vectors.h"
#include "runtime/simd.h"

namespace rankwise {
namespace {

template <class T>
double sumOfSquares(const T* x, Index count, double scale) {
  constexpr Index width = 32;
  double total = 0;
  Index i = 0;
  if (count >= width) {
    double sums[width] = {};
    for (; i + width <= count; i += width) {
#pragma omp simd
      for (Index l = 0; l < width; l++) sums[l] += (scale * x[i + l]) * (scale * x[i + l]);
    }
    for (Index half = width / 2; half > 0; half /= 2) {
      for (Index l = 0; l < half; l++) sums[l] += sums[l + half];
    }
    total = sums[0];
  }
  for (; i < count; i++) total += (scale * x[i]) * (scale * x[i]);
  return total;
}

// Rounding grows with the terms that are added before compensation.
constexpr Index pieceTerms = 2048;

// The low-rank drivers subtract from ‖A‖², so it must be right to a few ulps.
struct CompensatedSum {
  double value = 0, lost = 0;
  void add(double term) { addCompensated(value, lost, term); }
};

template <class T>
double scaledSquares(View<T> A, double scale) {
  View<T> L = A.lines();
  if (L.stride == L.rows) L = contiguous(L.data, L.size(), 1);
  const auto squaresOf = [scale](View<T> own) {
    CompensatedSum sum;
    withSimd([&](auto) {
      for (Index j = 0; j < own.cols; j++) {
        forPieces({0, own.rows}, pieceTerms,
                  [&](Range r) { sum.add(sumOfSquares(own.at(r.begin, j), r.size(), scale)); });
      }
    });
    return sum.value;
  };
  const int threads = threadsForEntries(L.entries());
  if (threads == 1) return squaresOf(L);
  std::vector<double> parts(threads);
  inParallel(threads, [&](int part) {
    parts[part] =
        squaresOf(L.cols >= L.rows ? L.colsIn(share(L.cols, part, threads)) : L.rowsIn(share(L.rows, part, threads)));
  });
  CompensatedSum total;
  for (const double part : parts) total.add(part);
  return total.value;
}

// Whether a plain sum of squares has neither overflowed nor lost digits to underflow.
template <class T>
bool inSafeRange(double squares) {
  return std::is_same_v<T, float> || (squares > 1e-270 && std::isfinite(squares));
}

// squaresAt(scale) is the sum of the squares of some numbers of type T, each times that scale.
template <class T, class F>
double safeNorm(F squaresAt) {
  const double squares = squaresAt(1);
  if (inSafeRange<T>(squares)) return std::sqrt(squares);
  const double scale = squares <= 1 ? 0x1p600 : 0x1p-600;
  return std::sqrt(squaresAt(scale)) / scale;
}

template <class T>
double weightedSquares(View<T> x, Span<double> weights, bool divides, double scale) {
  double sum = 0, terms[pieceTerms];
  withSimd([&, step = x.rowStep()](auto) {
    forPieces({0, x.rows}, pieceTerms, [&](Range rows) {
      const T* const entries = x.at(rows.begin, 0);
      const double* const own = &weights[rows.begin];
      for (Index i = 0; i < rows.size(); i++)
        terms[i] = divides ? entries[i * step] / own[i] : entries[i * step] * own[i];
      sum += sumOfSquares(terms, rows.size(), scale);
    });
  });
  return sum;
}

}  // namespace

template <class T>
double frobeniusNorm(View<T> A) {
  return A.empty() ? 0 : safeNorm<T>([&](double scale) { return scaledSquares(A, scale); });
}

template <class T>
void weightedNorms(View<T> A, Span<double> weights, bool divides, Span<double> norms) {
  require(weights.size == A.rows && norms.size == A.cols, "weightedNorms: the shapes do not conform");
  splitRange(A.cols, threadsFor(std::min<double>(A.cols, A.entries() / tuning::entriesPerThread)), 1, [&](Range cols) {
    for (Index j = cols.begin; j < cols.end; j++) {
      norms[j] = safeNorm<double>([&](double scale) {
        return weightedSquares(A.colsIn({j, j + 1}), weights, divides, scale);
      });
    }
  });
}

template <class T>
void columnNorms(View<T> A, Span<double> norms) {
  require(norms.size == A.cols, "columnNorms: one norm per column is needed");
  splitRange(A.cols, threadsForEntries(A.entries()), tuning::columnGrain, [&](Range cols) {
    std::vector<double> squares(cols.size(), 0);
    if (A.rows > 0) {
      withSimd([&](auto) {
        if (A.colMajor) {
          for (Index j = 0; j < cols.size(); j++) squares[j] = sumOfSquares(A.at(0, cols.begin + j), A.rows, 1);
          return;
        }
        for (Index i = 0; i < A.rows; i++) {
          const T* row = A.at(i, cols.begin);
          for (Index j = 0; j < cols.size(); j++) squares[j] += static_cast<double>(row[j]) * row[j];
        }
      });
    }
    for (Index j = cols.begin; j < cols.end; j++) {
      const double sum = squares[j - cols.begin];
      norms[j] = inSafeRange<T>(sum) ? std::sqrt(sum) : frobeniusNorm(A.colsIn({j, j + 1}));
    }
  });
}

template <class T>
bool findNonFinite(View<T> A, Span<int32_t> position) {
  require(position.size == 2, "findNonFinite: a position has two indices");
  if (A.empty()) return false;
  const View<T> L = A.lines();
  for (Index j = 0; j < L.cols; j++) {
    for (Index i = 0; i < L.rows; i++) {
      if (std::isfinite(L(i, j))) continue;
      position[0] = static_cast<int32_t>(A.colMajor ? i : j);
      position[1] = static_cast<int32_t>(A.colMajor ? j : i);
      return true;
    }
  }
  return false;
}

RANKWISE_INSTANTIATE(frobeniusNorm);
RANKWISE_INSTANTIATE(columnNorms);
RANKWISE_INSTANTIATE(weightedNorms);
RANKWISE_INSTANTIATE(findNonFinite);

}  // namespace rankwise

// LAPACK takes the norm of every column that it reflects. OpenBLAS's generic Arm kernel sums float32 squares in
// float32, and is off by 1% at ten million entries. The linker takes these two, and then has no use for those in the
// archive.
#ifdef RANKWISE_OWN_OPENBLAS
extern "C" {
float snrm2_(const int* n, float* x, const int* step) {
  return static_cast<float>(rankwise::frobeniusNorm<float>({x, 1, std::max(0, *n), std::abs(*step), true}));
}
double dnrm2_(const int* n, double* x, const int* step) {
  return rankwise::frobeniusNorm<double>({x, 1, std::max(0, *n), std::abs(*step), true});
}
}
#endif
