#include "kernels/sparse/band-order.h"

#include <cmath>
#include <limits>
#include <utility>

#include "kernels/sparse/band.h"
#include "runtime/resumable.h"

namespace rankwise {
namespace {

using Indices = std::vector<int32_t>;

// The flops for one row in the border's own triangle, which BLAS does at about three times the band's rate.
double borderFlops(Index border) { return 2.0 / 3 * static_cast<double>(border) * static_cast<double>(border); }

// Calls note(k, width) for each of the band's rows, unless the rows of A alone show that the flops pass `limit`.
template <class F>
double flopsOf(Sparse<double> A, Span<int32_t> places, Index bandRows, double limit, F note) {
  // Of the rows of A that start in one column.
  struct Starting {
    int32_t count, end;
  };
  const Scratch<Starting> starting(bandRows + 1);
  std::fill_n(starting.get(), bandRows + 1, Starting{});
  const Index border = A.cols - bandRows;
  const auto flopsOfRow = [border](Index width) { return 2.0 * static_cast<double>(width * (width + 2 * border)); };
  double flops = static_cast<double>(A.rows) * borderFlops(border), least = flops;
  Pacer pacer;
  for (Index i = 0; i < A.rows; i++) {
    const Range entries = A.line(i);
    Index first = bandRows, end = 0;
    for (Index e = entries.begin; e < entries.end; e++) {
      const Index k = placeOf(places, A.index(e));
      first = std::min(first, k);
      end = std::max(end, k < bandRows ? k + 1 : 0);
    }
    starting[first] = {starting[first].count + 1, std::max(starting[first].end, static_cast<int32_t>(end))};
    least += flopsOfRow(std::max<Index>(0, end - first));
    if (least > limit) return HUGE_VAL;
    pacer.add(entries.size() + 1);
  }
  for (Index k = 0, end = 0; k < bandRows; k++) {
    end = std::max(end, std::max<Index>(starting[k].end, k + 1));
    note(k, end - k);
    // Every row of R costs as much as a row of A, because it may have to be absorbed like one.
    flops += std::max(1, starting[k].count) * flopsOfRow(end - k);
  }
  return flops;
}

// How many parts of A each column ties together. A row belongs to the part of its rarest column. A count of entries
// would not do, since a large group's own column has many.
Indices tiesOf(const Sparse<double>& A, const Sparse<double>& byColumns) {
  Indices parts(A.rows, 0), lastSeenBy(A.cols, -1), ties(A.cols, 0);
  Pacer pacer;
  for (Index i = 0; i < A.rows; i++) {
    const Range entries = A.line(i);
    Index fewest = std::numeric_limits<Index>::max();
    for (Index e = entries.begin; e < entries.end; e++) {
      const Index j = A.index(e), count = byColumns.line(j).size();
      if (count < fewest) parts[i] = static_cast<int32_t>(j);
      fewest = std::min(fewest, count);
    }
    pacer.add(entries.size() + 1);
  }
  for (int32_t j = 0; j < A.cols; j++) {
    const Range entries = byColumns.line(j);
    for (Index e = entries.begin; e < entries.end; e++) {
      if (std::exchange(lastSeenBy[parts[byColumns.index(e)]], j) != j) ties[j]++;
    }
    pacer.add(entries.size() + 1);
  }
  return ties;
}

// Cuthill and McKee's order, on the graph in which two columns are neighbours if they share a row.
class BreadthFirst {
 public:
  BreadthFirst(const Sparse<double>& A, const Sparse<double>& byColumns, const Indices& given, Index bandRows)
      : A_(A),
        byColumns_(byColumns),
        places_(given),
        rowSweeps_(A.rows, 0),
        columnSweeps_(A.cols, 0),
        unplaced_(bandRows) {
    for (Index j = 0; j < A.cols; j++) columnSweeps_[j] = given[j] < bandRows ? 0 : lastSweep;
  }

  // It is empty if the band grows wider than `widest`.
  Indices places(Index widest) {
    for (int32_t j = 0, next = 0; j < A_.cols; j++) {
      if (columnSweeps_[j] != 0) continue;
      // The first sweep may start in the middle, and so be twice as wide. It ends at an end, where the second starts.
      if (!sweep(j, 1, 2 * widest) || !sweep(queue_.back(), lastSweep, widest)) return {};
      for (const int32_t column : queue_) places_[column] = next++;
      unplaced_ -= queue_.size();
    }
    return places_;
  }

 private:
  static constexpr uint8_t lastSweep = 2;

  bool sweep(int32_t start, uint8_t number, Index widest) {
    queue_.assign(1, start);
    columnSweeps_[start] = number;
    for (size_t head = 0; head < queue_.size() && queue_.size() < unplaced_; head++) {
      const Range rows = byColumns_.line(queue_[head]);
      for (Index r = rows.begin; r < rows.end && queue_.size() < unplaced_; r++) visit(byColumns_.index(r), number);
      if (static_cast<Index>(queue_.size() - head) > widest) return false;
    }
    return true;
  }

  void visit(Index row, uint8_t number) {
    if (std::exchange(rowSweeps_[row], number) == number) return;
    const Range entries = A_.line(row);
    for (Index e = entries.begin; e < entries.end; e++) {
      const Index j = A_.index(e);
      if (columnSweeps_[j] >= number) continue;
      columnSweeps_[j] = number;
      queue_.push_back(static_cast<int32_t>(j));
    }
    pacer_.add(entries.size());
  }

  const Sparse<double>&A_, &byColumns_;
  Indices places_, queue_;
  std::vector<uint8_t> rowSweeps_, columnSweeps_;
  // A sweep that has met all of these columns has no more to find.
  size_t unplaced_;
  Pacer pacer_;
};

}  // namespace

double measureBand(Sparse<double> A, double limit, Span<int32_t> places, Span<int32_t> starts) {
  const Index bandRows = starts.size - 1;
  require(!A.colMajor && places.size == A.cols && bandRows >= 0 && bandRows <= A.cols,
          "measureBand: the shapes do not conform");
  Index count = starts[0] = 0;
  const double flops = flopsOf(A, places, bandRows, limit, [&](Index k, Index width) {
    count += width;
    starts[k + 1] = static_cast<int32_t>(count);
  });
  return count > INT32_MAX ? std::numeric_limits<double>::infinity() : flops;
}

double orderBand(Sparse<double> A, Sparse<double> byColumns, double limit, Span<int32_t> places) {
  require(!A.colMajor && byColumns.colMajor && A.rows == byColumns.rows && A.cols == byColumns.cols && A.cols > 0 &&
              places.size == A.cols && limit >= 0,
          "orderBand: the shapes do not conform");
  const Indices ties = tiesOf(A, byColumns);
  Indices given(A.cols);
  Index border = -1, bestBorder = 0;
  double least = std::numeric_limits<double>::infinity();
  const auto consider = [&](Indices order) {
    if (order.empty()) return;
    const double flops =
        flopsOf(A, {order.data(), A.cols}, A.cols - border, std::min(limit, least), [](Index, Index) {});
    if (flops >= least) return;
    least = flops;
    bestBorder = border;
    std::copy(order.begin(), order.end(), places.data);
  };

  // The border starts empty, and takes in the columns that tie ever fewer parts together.
  for (int32_t most = *std::max_element(ties.begin(), ties.end()); most > 0 || border < 0; most /= 3) {
    const Index count = std::count_if(ties.begin(), ties.end(), [&](int32_t each) { return each > most; });
    if (count == border) continue;
    if (static_cast<double>(A.rows) * borderFlops(count) > std::min(limit, least)) break;
    border = count;
    auto nextInBorder = static_cast<int32_t>(A.cols - border);
    for (int32_t j = 0, nextInBand = 0; j < A.cols; j++) given[j] = ties[j] > most ? nextInBorder++ : nextInBand++;
    consider(given);
    // A band that is w wide somewhere has w rows that are about as wide, at 2w² flops each.
    const double widest = std::min<double>(A.cols, std::cbrt(1.5 * std::min(limit, least)) + 1);
    consider(BreadthFirst(A, byColumns, given, A.cols - border).places(static_cast<Index>(widest)));
  }
  return static_cast<double>(bestBorder);
}

}  // namespace rankwise
