// An upper triangle that is a band of varying width beside a dense border. band-order.h finds its shape.
#pragma once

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

// Row k has its part of the band in `values`, from the diagonal on, and the rest in row k of `border`. The last rows
// lie in the border alone. A row of zeros stands for a column that depends on earlier ones.
class Band {
 public:
  Band(Span<double> values, Span<int32_t> starts, View<double> border)
      : size(border.rows),
        bandRows(starts.size - 1),
        border(border),
        values_(values.data),
        starts_(checkedIndices(starts, values.size + 1, "a row of the band is out of range")) {
    require(bandRows >= 0 && bandRows + border.cols == size && !border.colMajor, "the border does not suit the band");
    for (Index k = 0; k < bandRows; k++) {
      require(end(k) > k && end(k) <= bandRows && (k == 0 || end(k) >= end(k - 1)), "the band has an impossible shape");
    }
  }

  const Index size, bandRows;
  const View<double> border;

  // The column at which row k of the band ends. It never falls as k rises.
  Index end(Index k) const { return k + starts_[k + 1] - starts_[k]; }
  Index offset(Index k) const { return starts_[k]; }
  double* row(Index k) const { return values_ + starts_[k]; }
  double* tail(Index k) const { return border.data + k * border.stride; }
  double diagonal(Index k) const { return k < bandRows ? *row(k) : tail(k)[k - bandRows]; }

 private:
  double* values_;
  std::vector<int32_t> starts_;
};

// With D = diag(scales), and P the permutation of `places`: C ← DPR⁻¹X, or the transpose of that map times X. A
// dependent column's unknown is 0.
void solveByBand(Span<double> values, Span<int32_t> starts, View<double> border, Span<int32_t> places,
                 Span<double> scales, bool transpose, View<double> X, View<double> C);

// The length of each row of the inverse of the band alone, which is never formed.
void inverseRowNorms(Span<double> values, Span<int32_t> starts, View<double> border, Span<double> norms);

// A null vector of R for each dependent column that is not zero, in compressed columns, without its entries below
// `noise`. Returns how many there are, or −1 if their entries do not fit.
double bandNullVectors(Span<double> values, Span<int32_t> starts, View<double> border, double noise, Span<double> data,
                       Span<int32_t> indptr, Span<int32_t> indices);

}  // namespace rankwise
