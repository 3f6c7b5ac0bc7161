#include "kernels/sparse/band-qr.h"

#include <array>
#include <cmath>

#include "kernels/factor/tiles.h"
#include "kernels/sparse/band.h"
#include "kernels/sparse/narrow-band.h"
#include "runtime/resumable.h"
#include "runtime/simd.h"

namespace rankwise {
namespace {

// So many rows are reflected together. Their entries in one column stay in registers.
constexpr int batchRows = 8;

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
  const double alpha = *head.top, length = std::copysign(std::sqrt(alpha * alpha + squares), alpha);
  // Of the two reflections, the one that keeps the diagonal's sign only adds to the row.
  const bool isSlight = squares < slightShare * alpha * alpha;
  const double pivot = isSlight ? -squares / (alpha + length) : alpha + length;
  const double beta = isSlight ? alpha - pivot : -length, factor = 1 / (beta * pivot);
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

// diag(rowFactors)·A·diag(columnFactors)
struct Weighted {
  Sparse<double> A;
  Span<double> rowFactors, columnFactors;

  // Calls visit(column, value) for the entries of row i, without their columns' factors.
  template <class F>
  void forRow(Index i, F visit) const {
    const Range entries = A.line(i);
    const double factor = factorAt(rowFactors, i);
    for (Index e = entries.begin; e < entries.end; e++) visit(A.index(e), factor * A.values[e]);
  }

  template <class F>
  void forEach(F visit) const {
    forPieces({0, A.rows}, tuning::pausedWork, [&](Range rows) {
      for (Index i = rows.begin; i < rows.end; i++) forRow(i, visit);
      pausePoint();
    });
  }
};

// Fills in the scales that give each column of [M; damping·I] the length 1.
void findScales(const Weighted M, double damping, Span<double> scales) {
  std::fill_n(scales.data, scales.size, 0);
  bool isModerate = true;
  M.forEach([&](Index j, double value) {
    const double square = value * value;
    scales[j] += square;
    if (square < 1e-280 || square > 1e280) isModerate = isModerate && value == 0;
  });
  // Otherwise squares are taken after a division by the column's largest entry, so that they neither overflow nor
  // vanish.
  std::vector<double> largest(isModerate ? 0 : scales.size, 1e-300);
  if (!isModerate) {
    M.forEach([&](Index j, double value) { largest[j] = std::max(largest[j], std::abs(value)); });
    std::fill_n(scales.data, scales.size, 0);
    M.forEach([&](Index j, double value) { scales[j] += (value / largest[j]) * (value / largest[j]); });
  }
  for (Index j = 0; j < scales.size; j++) {
    const double own = factorAt(M.columnFactors, j) * std::sqrt(scales[j]) * (isModerate ? 1 : largest[j]);
    const double length = damping > 0 ? std::hypot(own, damping) : own;
    scales[j] = length > 0 ? 1 / std::max(length, 1e-300) : 1;
  }
}

// The rows of A, in a list for each column of the band at which some start. The last list has those that miss the band.
class RowLists {
 public:
  RowLists(Index rows, Index bandRows) : bandRows_(bandRows), heads_(bandRows + 1), next_(rows) {}

  void gather(Sparse<double> A, Span<int32_t> places) {
    std::fill_n(heads_.get(), bandRows_ + 1, -1);
    Pacer pacer;
    for (Index i = A.rows - 1; i >= 0; i--) {
      const Range entries = A.line(i);
      Index first = bandRows_;
      for (Index e = entries.begin; e < entries.end; e++) first = std::min(first, placeOf(places, A.index(e)));
      next_[i] = std::exchange(heads_[first], static_cast<int32_t>(i));
      pacer.add(entries.size() + 1);
    }
  }

  bool has(Index k) const { return heads_[k] >= 0; }
  Index take(Index k) { return std::exchange(heads_[k], next_[heads_[k]]); }

 private:
  Index bandRows_;
  Scratch<int32_t> heads_, next_;
};

// In these two, load(i, put) calls put(column of R, value) for the entries of row i, and keep(k) notes an independent
// column.
template <int Width, class Load, class Keep>
void rotateRows(const Band& R, RowLists& rows, double cutoff, Load load, Keep keep) {
  Window<Width> window(R);
  Pacer pacer;
  for (Index k = 0; k < R.size; k++) {
    const Index end = R.end(k);
    while (rows.has(k)) {
      // These are read one at a time, as they are written. A vector load would wait until the stores had retired.
      volatile double entries[Width] = {};
      load(rows.take(k), [&](Index column, double value) {
        require(column >= k && column < end, "factorBand: an entry lies outside the band");
        entries[column - k] = value;
      });
      std::array<double, Width> x{};
      unrolled<0, Width>([&](auto j) { x[j] = entries[j]; });
      window.absorb(x);
      pacer.add(Index{Width} * Width);
    }
    if (window.settle(k, cutoff)) keep(k);
  }
}

template <class Load, class Keep>
void reflectRows(const Band& R, RowLists& rows, double cutoff, Load load, Keep keep) {
  Absorber absorber(R, cutoff);
  for (Index k = 0; k < R.size; k++) {
    const bool inBand = k < R.bandRows;
    while (k <= R.bandRows && rows.has(k)) {
      // A wide band takes rows that start a little later too, for the sake of full batches.
      const Index latest = inBand ? k + (R.end(k) - k) / 4 : k;
      std::array<Index, batchRows> batch{};
      Index count = 0, last = k;
      for (Index first = k; first <= latest && count < batchRows; first++) {
        for (; count < batchRows && rows.has(first); last = first) batch[count++] = rows.take(first);
      }
      absorber.open(count, k, inBand ? R.end(last) : k);
      for (Index i = 0; i < count; i++) {
        load(batch[i], [&](Index column, double value) { absorber.at(i, column) = value; });
      }
      absorber.absorb();
    }
    if (k == R.bandRows) absorber.flush();
    if (absorber.settle(k)) keep(k);
  }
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
  const Weighted M{A, rowFactors, columnFactors};
  RowLists rows(A.rows, R.bandRows);
  splitRange(2, std::min(2, threadsForEntries(static_cast<double>(A.values.size))), 1, [&](Range jobs) {
    if (jobs.begin == 0) findScales(M, damping, scales);
    if (jobs.end == 2) rows.gather(A, places);
  });
  for (Index j = 0; j < n && damping > 0; j++) {
    const Index k = placeOf(places, j);
    (k < R.bandRows ? *R.row(k) : R.tail(k)[k - R.bandRows]) = damping * scales[j];
  }

  const auto load = [=](Index i, auto put) {
    M.forRow(i,
             [&](Index j, double value) { put(placeOf(places, j), value * (factorAt(columnFactors, j) * scales[j])); });
  };
  Index rank = 0;
  const auto keep = [&](Index k) { kept[rank++] = static_cast<int32_t>(k); };
  if (!ifNarrow(R, [&](auto width) { rotateRows<width>(R, rows, cutoff, load, keep); })) {
    withSimd([&](auto) { reflectRows(R, rows, cutoff, load, keep); });
  }
  return static_cast<double>(rank);
}

}  // namespace rankwise
