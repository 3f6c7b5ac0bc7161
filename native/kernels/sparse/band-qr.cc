#include "kernels/sparse/band-qr.h"

#include <cmath>

#include "kernels/factor/tiles.h"
#include "kernels/sparse/band.h"
#include "runtime/resumable.h"
#include "runtime/simd.h"

namespace rankwise {
namespace {

// So many rows are reflected together. Their entries in one column stay in registers.
constexpr int batchRows = 8;
// Beside columns of length 1, less than this is nothing. Fill that dies away would otherwise become subnormal.
constexpr double negligible = 1e-100;

// Consecutive entries of a row of R, and the same columns of a batch of rows.
struct Stretch {
  double *top, *below;
  Index length;
};

// Zeroes the batch's entries below the first of `head`, by a reflection that also acts on `tail`.
template <int Rows>
void eliminate(Stretch head, Stretch tail, Index stride) {
  double x[Rows], squares = 0;
  for (int i = 0; i < Rows; i++) {
    x[i] = head.below[i * stride];
    squares += x[i] * x[i];
  }
  if (squares < negligible * negligible) return;
  const double alpha = *head.top, beta = -std::copysign(std::sqrt(alpha * alpha + squares), alpha);
  const double pivot = alpha - beta, factor = 1 / (beta * pivot);
  *head.top = beta;
  const auto reflect = [&](Stretch part) {
    alongRow(part.length, [&](Index j) {
      double sum = pivot * part.top[j];
      for (int i = 0; i < Rows; i++) sum += x[i] * part.below[i * stride + j];
      sum = std::abs(sum) < negligible * negligible ? 0 : sum;
      part.top[j] += sum * (pivot * factor);
      for (int i = 0; i < Rows; i++) part.below[i * stride + j] += sum * (x[i] * factor);
    });
  };
  reflect({head.top + 1, head.below + 1, head.length - 1});
  reflect(tail);
}

// Folds rows into R. They must come in the order of their first columns, so that the fill stays inside the band.
class Absorber {
 public:
  Absorber(const Band& R, double cutoff)
      : R_(R),
        border_(R.border.cols),
        cutoff_(cutoff),
        leftOver_(std::max(border_, tuning::bandLeftOver / (border_ + 1)), border_, false) {}

  // Starts a batch of zeros, from column `first` of the band to before column `end`, and in the border.
  void open(Index rows, Index first, Index end) {
    rows_ = rows;
    first_ = first;
    end_ = end;
    stride_ = end - first + border_;
    if (static_cast<Index>(batch_.size()) < rows * stride_) batch_.resize(rows * stride_);
    alongRow(rows * stride_, [entries = batch_.data()](Index e) { entries[e] = 0; });
  }

  double& at(Index row, Index k) {
    require(k >= R_.bandRows || (k >= first_ && k < end_), "factorBand: an entry lies outside the band");
    return batch_[row * stride_ + (k < R_.bandRows ? k - first_ : k - R_.size + stride_)];
  }

  void absorb() {
    double* const tails = batch_.data() + end_ - first_;
    withConstant<batchRows>(rows_, [&](auto rows) {
      for (Index k = first_; k < end_; k++) {
        eliminate<rows>({R_.row(k), batch_.data() + k - first_, std::min(R_.end(k), end_) - k},
                        {R_.tail(k), tails, border_}, stride_);
      }
    });
    for (Index i = 0; i < rows_ && border_ > 0; i++) {
      if (held_ == leftOver_.rows) flush();
      std::copy_n(tails + i * stride_, border_, leftOver_.at(held_++, 0));
    }
    pacer_.add(rows_ * stride_ * (end_ - first_ + 1));
  }

  // What the band has left of the rows goes into the border's triangle.
  void flush() { absorbRows(R_.border.rowsIn({R_.bandRows, R_.size}), leftOver_.rowsIn({0, std::exchange(held_, 0)})); }

  // Once no more rows can start in column k. Returns whether it is independent, and otherwise hands its row down.
  bool settle(Index k) {
    if (std::abs(R_.diagonal(k)) > cutoff_) return true;
    double* const tail = R_.tail(k);
    if (k < R_.bandRows) {
      open(1, k + 1, std::max(end_, R_.end(k)));
      std::copy(R_.row(k) + 1, R_.row(k) + R_.end(k) - k, batch_.data());
      std::copy_n(tail, border_, batch_.data() + end_ - first_);
      std::fill_n(R_.row(k), R_.end(k) - k, 0);
      absorb();
    } else {
      for (Index j = k + 1 - R_.bandRows; j < border_; j++) {
        eliminate<1>({R_.tail(R_.bandRows + j) + j, tail + j, border_ - j}, {}, 0);
      }
      pacer_.add(border_ * border_);
    }
    std::fill_n(tail, border_, 0);
    return false;
  }

 private:
  const Band& R_;
  Index border_;
  double cutoff_;
  Temporary<double> leftOver_;
  std::vector<double> batch_;
  Index held_ = 0, rows_ = 0, first_ = 0, end_ = 0, stride_ = 0;
  Pacer pacer_;
};

double factorAt(Span<double> factors, Index i) { return factors.size > 0 ? factors[i] : 1; }

// Calls visit(row, column, value) for the entries of diag(rowFactors)·A.
template <class F>
void forEachWeighted(const Sparse<double>& A, Span<double> rowFactors, F visit) {
  forPieces({0, A.rows}, tuning::pausedWork, [&](Range rows) {
    for (Index i = rows.begin; i < rows.end; i++) {
      const Range entries = A.line(i);
      const double factor = factorAt(rowFactors, i);
      for (Index e = entries.begin; e < entries.end; e++) visit(i, A.index(e), factor * A.values[e]);
    }
    pausePoint();
  });
}

// The numbers of the rows, in the order of their keys.
std::vector<int32_t> sortedBy(const std::vector<int32_t>& keys, Index largest) {
  std::vector<int32_t> starts(largest + 2, 0), rows(keys.size());
  for (const int32_t key : keys) starts[key + 1]++;
  for (Index key = 0; key < largest; key++) starts[key + 1] += starts[key];
  for (size_t i = 0; i < keys.size(); i++) rows[starts[keys[i]]++] = static_cast<int32_t>(i);
  return rows;
}

}  // namespace

double factorBand(Sparse<double> A, Span<double> rowFactors, Span<double> columnFactors, double damping, double cutoff,
                  Span<double> values, Span<int32_t> starts, View<double> border, Span<int32_t> places,
                  Span<double> scales, Span<int32_t> kept) {
  const Band R(values, starts, border);
  const Index n = R.size;
  require(!A.colMajor && A.cols == n && places.size == n && scales.size == n && kept.size == n &&
              (rowFactors.size == 0 || rowFactors.size == A.rows) &&
              (columnFactors.size == 0 || columnFactors.size == n),
          "factorBand: the shapes do not conform");
  const std::vector<int32_t> place = checkedIndices(places, n, "factorBand: a place is out of range");

  // Squares are taken after a division by the column's largest entry, so that they neither overflow nor vanish.
  std::vector<int32_t> firsts(A.rows, static_cast<int32_t>(R.bandRows));
  std::vector<double> multipliers(n, 1e-300);
  forEachWeighted(A, rowFactors, [&](Index i, Index j, double value) {
    firsts[i] = std::min(firsts[i], place[j]);
    multipliers[j] = std::max(multipliers[j], std::abs(value));
  });
  for (double& largest : multipliers) largest = 1 / largest;
  std::fill_n(scales.data, n, 0);
  forEachWeighted(A, rowFactors, [&](Index, Index j, double value) {
    const double share = value * multipliers[j];
    scales[j] += share * share;
  });
  for (Index j = 0; j < n; j++) {
    const double own = factorAt(columnFactors, j) * std::sqrt(scales[j]) / multipliers[j];
    const double length = damping > 0 ? std::hypot(own, damping) : own;
    scales[j] = length > 0 ? 1 / std::max(length, 1e-300) : 1;
    multipliers[j] = factorAt(columnFactors, j) * scales[j];
    const Index k = place[j];
    (k < R.bandRows ? *R.row(k) : R.tail(k)[k - R.bandRows]) = damping * scales[j];
  }

  const std::vector<int32_t> rows = sortedBy(firsts, R.bandRows);
  Absorber absorber(R, cutoff);
  Index rank = 0, settled = 0;
  const auto settleBefore = [&](Index end) {
    for (; settled < end; settled++) {
      if (absorber.settle(settled)) kept[rank++] = static_cast<int32_t>(settled);
    }
  };
  withSimd([&](auto) {
    for (Index next = 0, count = 0; next < A.rows; next += count) {
      const Index first = firsts[rows[next]];
      settleBefore(first);
      // A wide band takes rows that start a little later too, for the sake of full batches.
      const Index latest = first < R.bandRows ? first + (R.end(first) - first) / 4 : first;
      for (count = 1; count < batchRows && next + count < A.rows && firsts[rows[next + count]] <= latest;) count++;
      absorber.open(count, first, first < R.bandRows ? R.end(firsts[rows[next + count - 1]]) : first);
      for (Index i = 0; i < count; i++) {
        const Range entries = A.line(rows[next + i]);
        const double factor = factorAt(rowFactors, rows[next + i]);
        for (Index e = entries.begin; e < entries.end; e++) {
          const Index j = A.index(e);
          absorber.at(i, place[j]) = factor * A.values[e] * multipliers[j];
        }
      }
      absorber.absorb();
    }
  });
  settleBefore(R.bandRows);
  absorber.flush();
  settleBefore(n);
  return static_cast<double>(rank);
}

}  // namespace rankwise
