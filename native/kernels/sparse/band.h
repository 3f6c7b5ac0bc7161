// An upper triangle that is a band of varying width beside a dense border. band-order.h finds its shape.
#pragma once

#include <cmath>

#include "kernels/view.h"

namespace rankwise {

// Calls body(0) … body(length − 1), which are independent. A short row is kept out of vectors, whose loads would wait
// for the last row's stores, as those lie one entry further along.
template <class F>
void alongRow(Index length, F body) {
  if (length >= tuning::shortestVectorRow) {
#pragma omp simd
    for (Index j = 0; j < length; j++) body(j);
    return;
  }
  for (Index j = 0; j < length; j++) {
    body(j);
    asm volatile("");
  }
}

// Beside columns of length 1, less than this is nothing. Fill that dies away would otherwise become subnormal.
constexpr double negligible = 1e-100;

// A row of R that gains less than this share of its diagonal's square is changed by adding to it. Rescaled instead, it
// would round the same way for each of many equal rows, until a constant column no longer seemed to depend on another.
constexpr double slightShare = 1.0 / 64;

inline double reciprocal(double diagonal) { return diagonal == 0 ? 0 : 1 / diagonal; }

// An entry that dies away along the band would end among the subnormal numbers, which are a hundred times slower. The
// branch is all but never taken, and so costs a recurrence no time, as a selection would.
inline double flushed(double value) {
  if (std::abs(value) >= 1e-200) return value;
  asm volatile("");
  return std::isnan(value) ? value : 0;
}

// An empty list of factors stands for ones.
inline double factorAt(Span<double> factors, Index i) { return factors.size > 0 ? factors[i] : 1; }

// The column of R for column j of A. JavaScript can rewrite `places` at any time, so each is checked as it is read.
inline Index placeOf(Span<int32_t> places, Index j) {
  const Index k = static_cast<volatile int32_t*>(places.data)[j];
  require(static_cast<size_t>(k) < static_cast<size_t>(places.size), "a column's place in the band is out of range");
  return k;
}

// Row k has its part of the band in `values`, from the diagonal on, and the rest in row k of `border`. The last rows
// lie in the border alone. A row of zeros stands for a column that depends on earlier ones.
class Band {
 public:
  Band(Span<double> values, Span<int32_t> starts, View<double> border);

  const Index size, bandRows;
  const View<double> border;
  // The most entries that a row has in the band.
  Index widest = 0;

  // The column at which row k of the band ends. It never falls as k rises.
  Index end(Index k) const { return k + starts_[k + 1] - starts_[k]; }
  Index offset(Index k) const { return starts_[k]; }
  double* row(Index k) const { return values_ + starts_[k]; }
  double* tail(Index k) const { return border.data + k * border.stride; }
  double diagonal(Index k) const { return k < bandRows ? *row(k) : tail(k)[k - bandRows]; }

 private:
  double* values_;
  Scratch<int32_t> starts_;
};

// With D = diag(scales), and P the permutation of `places`: C ← DPR⁻¹X, or the transpose of that map times X. A
// dependent column's unknown is 0. `scales` may be empty.
void solveByBand(Span<double> values, Span<int32_t> starts, View<double> border, Span<int32_t> places,
                 Span<double> scales, bool transpose, View<double> X, View<double> C);

// The length of each row of the inverse of the band alone, which is never formed.
void inverseRowNorms(Span<double> values, Span<int32_t> starts, View<double> border, Span<double> norms);

// A null vector of R for each dependent column that is not zero, in compressed columns, without its entries below
// `noise`. Returns how many there are, or −1 if their entries do not fit.
double bandNullVectors(Span<double> values, Span<int32_t> starts, View<double> border, double noise, Span<double> data,
                       Span<int32_t> indptr, Span<int32_t> indices);

}  // namespace rankwise
