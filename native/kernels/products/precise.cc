#include "kernels/products/precise.h"

#include <cmath>
#include <vector>

#include "kernels/sparse/lines.h"
#include "runtime/simd.h"

namespace rankwise {
namespace {

// high + low += term, with the rounding error of the sum kept in low.
inline void addExactly(double& high, double& low, double term) {
  const double sum = high + term, taken = sum - high;
  low += (high - (sum - taken)) + (term - taken);
  high = sum;
}

template <class T>
inline void addProduct(double& high, double& low, double a, double x) {
  if constexpr (std::is_same_v<T, float>) {
    high += a * x;
  } else {
    // Written as a·x, the product could be fused into the sum, and its error counted twice.
    const double product = std::fma(a, x, 0.0);
    low += std::fma(a, x, -product);
    addExactly(high, low, product);
  }
}

// c ← b − c − (high + low)
template <class T>
inline void subtractFrom(T b, T& c, double high, double low) {
  addExactly(high, low, c);
  addExactly(high, low, -b);
  c = static_cast<T>(0 - (high + low));
}

struct Sums {
  std::vector<double> high, low;
  explicit Sums(Index count) : high(count, 0), low(count, 0) {}

  // Writes B − C − the sums into the column C.
  template <class T>
  void finish(View<T> B, View<T> C) {
    for (Index i = 0; i < C.rows; i++) subtractFrom(B(i, 0), C(i, 0), high[i], low[i]);
  }
};

// high + low += Ax
template <class T>
void accumulate(View<T> A, const T* x, double* high, double* low) {
  if (A.colMajor) {
    forPieces({0, A.rows}, tuning::residualInnerRows, [&](Range rows) {
      for (Index j = 0; j < A.cols; j++) {
        const T* a = A.at(0, j);
#pragma omp simd
        for (Index i = rows.begin; i < rows.end; i++) addProduct<T>(high[i], low[i], a[i], x[j]);
      }
    });
    return;
  }
  // Eight rows go together, so that their lanes can be summed across in one vector.
  constexpr Index lanes = 8;
  const Index whole = A.cols / lanes * lanes;
  forPieces({0, A.rows}, lanes, [&](Range rows) {
    const T* a[lanes];
    for (Index r = 0; r < lanes; r++) a[r] = A.at(std::min(rows.begin + r, rows.end - 1), 0);
    double h[lanes][lanes] = {}, l[lanes][lanes] = {}, rowHigh[lanes] = {}, rowLow[lanes] = {};
    for (Index j = 0; j < whole; j += lanes) {
#pragma GCC unroll 8
      for (Index r = 0; r < lanes; r++) {
#pragma omp simd
        for (Index k = 0; k < lanes; k++) addProduct<T>(h[r][k], l[r][k], a[r][j + k], x[j + k]);
      }
    }
    for (Index k = 0; k < lanes && whole > 0; k++) {
#pragma omp simd
      for (Index r = 0; r < lanes; r++) addExactly(rowHigh[r], rowLow[r] += l[r][k], h[r][k]);
    }
    for (Index j = whole; j < A.cols; j++) {
#pragma omp simd
      for (Index r = 0; r < lanes; r++) addProduct<T>(rowHigh[r], rowLow[r], a[r][j], x[j]);
    }
    for (Index r = 0; r < rows.size(); r++) {
      addExactly(high[rows.begin + r], low[rows.begin + r] += rowLow[r], rowHigh[r]);
    }
  });
}

// c ← b − c − Ax in these rows of a matrix in compressed rows.
template <class T>
void residualByRows(Sparse<T> A, Range rows, View<T> x, View<T> b, View<T> c) {
  for (Index i = rows.begin; i < rows.end; i++) {
    double high = 0, low = 0;
    const Range entries = A.line(i);
    for (Index e = entries.begin; e < entries.end; e++) addProduct<T>(high, low, A.values[e], x(A.index(e), 0));
    subtractFrom(b(i, 0), c(i, 0), high, low);
  }
}

// The same for all of a matrix in compressed columns.
template <class T>
void residualByColumns(Sparse<T> A, View<T> x, View<T> b, View<T> c) {
  const Scratch<double> sums(2 * A.rows);
  std::fill_n(sums.get(), 2 * A.rows, 0);
  for (Index j = 0; j < A.cols; j++) {
    const Range entries = A.line(j);
    const T factor = x(j, 0);
    for (Index e = entries.begin; e < entries.end; e++) {
      double* const sum = &sums[2 * A.index(e)];
      addProduct<T>(sum[0], sum[1], A.values[e], factor);
    }
  }
#pragma omp simd
  for (Index i = 0; i < A.rows; i++) subtractFrom(b(i, 0), c(i, 0), sums[2 * i], sums[2 * i + 1]);
}

template <class Matrix, class T>
void requireResidual(const Matrix& A, View<T> X, View<T> B, View<T> C) {
  require(A.cols == X.rows && A.rows == C.rows && X.cols == C.cols && sameShape(B, C),
          "preciseResidual: the shapes do not conform");
}

}  // namespace

template <class T>
void preciseResidual(View<T> A, View<T> X, View<T> B, View<T> C) {
  requireResidual(A, X, B, C);
  const int threads = threadsForEntries(tuning::residualCost * A.entries());
  for (Index k = 0; k < C.cols && C.rows > 0; k++) {
    const Range column{k, k + 1};
    std::vector<T> x(X.rows);
    for (Index j = 0; j < X.rows; j++) x[j] = X(j, k);
    const auto sumsOf = [&](Range rows, Range cols) {
      Sums sums(rows.size());
      const View<T> part = A.rowsIn(rows).colsIn(cols);
      if (!part.empty()) withSimd([&](auto) { accumulate(part, &x[cols.begin], sums.high.data(), sums.low.data()); });
      return sums;
    };
    if (A.rows >= A.cols) {
      splitRange(A.rows, threads, tuning::rowGrain, [&](Range own) {
        forPieces(own, tuning::residualOuterRows, [&](Range rows) {
          sumsOf(rows, {0, A.cols}).finish(B.rowsIn(rows).colsIn(column), C.rowsIn(rows).colsIn(column));
        });
      });
      continue;
    }
    std::vector<Sums> parts(threads, Sums(0));
    inParallel(threads, [&](int part) { parts[part] = sumsOf({0, A.rows}, share(A.cols, part, threads)); });
    for (int part = 1; part < threads; part++) {
      for (Index i = 0; i < A.rows; i++) {
        addExactly(parts[0].high[i], parts[0].low[i] += parts[part].low[i], parts[part].high[i]);
      }
    }
    parts[0].finish(B.colsIn(column), C.colsIn(column));
  }
}

template <class T>
void sparsePreciseResidual(Sparse<T> A, View<T> X, View<T> B, View<T> C) {
  requireResidual(A, X, B, C);
  const int threads = threadsForEntries(static_cast<double>(A.values.size) * C.cols);
  inParallel(threads, [&](int part) {
    forPieces(A.colMajor ? share(C.cols, part, threads) : Range{0, C.cols}, 1, [&](Range column) {
      const View<T> x = X.colsIn(column), b = B.colsIn(column), c = C.colsIn(column);
      withSimd([&](auto) {
        if (A.colMajor) residualByColumns(A, x, b, c);
        else residualByRows(A, balancedLines(A, part, threads), x, b, c);
      });
    });
  });
}

RANKWISE_INSTANTIATE(preciseResidual);
RANKWISE_INSTANTIATE(sparsePreciseResidual);

}  // namespace rankwise
