#include "kernels/elementwise/gather.h"

#include <numeric>
#include <vector>

namespace rankwise {
namespace {

// Calls visit(row, place among the columns, value) for their entries. Compressed columns are read only where chosen.
template <class T, class F>
void forEachChosen(const Sparse<T>& A, const std::vector<int32_t>& columns, F visit) {
  const auto count = static_cast<Index>(columns.size());
  if (A.colMajor) {
    for (Index place = 0; place < count; place++) {
      const Range entries = A.line(columns[place]);
      for (Index e = entries.begin; e < entries.end; e++) visit(A.index(e), place, A.values[e]);
    }
    return;
  }
  std::vector<int32_t> places(A.cols, -1);
  for (Index place = 0; place < count; place++) places[columns[place]] = static_cast<int32_t>(place);
  A.forEach([&](Index i, Index j, T value) {
    if (places[j] >= 0) visit(i, places[j], value);
  });
}

}  // namespace

template <class T>
void gatherColumns(View<T> A, Span<int32_t> chosen, View<T> B) {
  require(A.rows == B.rows && chosen.size == B.cols, "gatherColumns: the shapes do not conform");
  const std::vector<int32_t> columns = checkedIndices(chosen, A.cols, "a chosen column is out of range");
  if (B.empty()) return;
  // Where either side lies by rows, a few rows at a time keep its cache lines in use.
  const Index height = A.colMajor && B.colMajor ? B.rows : tuning::gatherRows;
  splitRange(B.rows, threadsForEntries(B.entries()), tuning::rowGrain, [&](Range own) {
    forPieces(own, height, [&](Range rows) {
      for (Index j = 0; j < B.cols; j++) {
        for (Index i = rows.begin; i < rows.end; i++) B(i, j) = A(i, columns[j]);
      }
    });
  });
}

template <class T>
double gatherSparseColumns(Sparse<T> A, Span<int32_t> chosen, Span<T> values, Span<int32_t> starts,
                           Span<int32_t> indices) {
  require(starts.size == chosen.size + 1 && indices.size == values.size,
          "gatherSparseColumns: the arrays do not match the columns");
  const std::vector<int32_t> columns = checkedIndices(chosen, A.cols, "a chosen column is out of range");
  std::vector<int32_t> sorted = columns;
  std::sort(sorted.begin(), sorted.end());
  require(std::adjacent_find(sorted.begin(), sorted.end()) == sorted.end(), "a column is chosen twice");

  std::vector<Index> next(starts.size, 0);
  forEachChosen(A, columns, [&](Index, Index place, T) { next[place + 1]++; });
  std::partial_sum(next.begin(), next.end(), next.begin());
  for (Index place = 0; place < starts.size; place++) starts[place] = static_cast<int32_t>(next[place]);
  const Index count = next.back();
  if (count <= values.size) {
    forEachChosen(A, columns, [&](Index i, Index place, T value) {
      const Index e = next[place]++;
      require(e < count, "a sparse matrix changed while it was read");
      indices[e] = static_cast<int32_t>(i);
      values[e] = value;
    });
  }
  return static_cast<double>(count);
}

RANKWISE_INSTANTIATE(gatherColumns);
RANKWISE_INSTANTIATE(gatherSparseColumns);

}  // namespace rankwise
