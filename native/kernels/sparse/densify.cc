#include "kernels/sparse/densify.h"

#include <atomic>
#include <vector>

#include "kernels/elementwise/elementwise.h"

namespace rankwise {

template <class T>
void densify(Sparse<T> A, View<T> B) {
  require(A.rows == B.rows && A.cols == B.cols, "densify: the shapes differ");
  fill(B, 0, 0);
  A.forEach([&](Index i, Index j, T value) { B(i, j) += value; });
}

template <class T>
void densifyBlock(Sparse<T> A, Index row, Index col, View<T> B) {
  require(row + B.rows <= A.rows && col + B.cols <= A.cols, "densifyBlock: the block is out of range");
  fill(B, 0, 0);
  const View<T> byLine = A.colMajor ? B.t() : B;
  const Index firstLine = A.colMajor ? col : row, first = A.colMajor ? row : col;
  for (Index i = 0; i < byLine.rows; i++) {
    const Range entries = A.line(firstLine + i);
    Index e = entries.begin;
    for (Index end = entries.end; first > 0 && e < end;) {
      const Index middle = (e + end) / 2;
      if (A.index(middle) < first) e = middle + 1;
      else end = middle;
    }
    for (; e < entries.end; e++) {
      const Index j = A.index(e) - first;
      if (j < 0 || j >= byLine.cols) break;
      byLine(i, j) = A.values[e];
    }
  }
}

template <class T>
void densifyColumns(Sparse<T> A, Span<int32_t> places, View<T> B) {
  require(A.rows == B.rows && places.size == A.cols, "densifyColumns: the shapes do not conform");
  const std::vector<int32_t> own(places.data, places.data + places.size);
  for (const int32_t place : own) require(place < B.cols, "densifyColumns: a place is out of range");
  fill(B, 0, 0);
  A.forEach([&](Index i, Index j, T value) {
    if (own[j] >= 0) B(i, own[j]) += value;
  });
}

template <class T>
void sparseProduct(Sparse<T> S, Sparse<T> A, View<T> C) {
  require(S.colMajor && S.cols == A.rows && S.rows == C.rows && A.cols == C.cols,
          "sparseProduct: the shapes do not conform");
  fill(C, 0, 0);
  A.forEach([&](Index i, Index j, T value) {
    const Range entries = S.line(i);
    for (Index e = entries.begin; e < entries.end; e++) C(S.index(e), j) += S.values[e] * value;
  });
}

template <class T>
bool isCanonical(Sparse<T> A) {
  std::atomic<bool> ordered{true};
  splitRange(A.lineCount(), threadsForEntries(static_cast<double>(A.values.size)), 1, [&ordered, A](Range lines) {
    bool disordered = false;
    for (Index i = lines.begin; i < lines.end && !disordered; i++) {
      const Range entries = A.line(i);
      for (Index e = entries.begin + 1; e < entries.end; e++) disordered |= A.indices[e] <= A.indices[e - 1];
    }
    if (disordered) ordered = false;
  });
  return ordered;
}

template <class T>
double canonicalise(Sparse<T> A, Span<T> values, Span<int32_t> starts, Span<int32_t> indices) {
  require(values.size == A.values.size && indices.size == values.size && starts.size == A.starts.size,
          "canonicalise: the arrays differ in length");
  std::vector<std::pair<Index, T>> line;
  Index count = 0;
  starts[0] = 0;
  for (Index i = 0; i < A.lineCount(); i++) {
    const Range entries = A.line(i);
    require(count + entries.size() <= values.size, "sparse indptr is out of range");
    line.clear();
    for (Index e = entries.begin; e < entries.end; e++) line.emplace_back(A.index(e), A.values[e]);
    std::stable_sort(line.begin(), line.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
    for (size_t e = 0; e < line.size(); e++) {
      if (e > 0 && line[e].first == line[e - 1].first) {
        values[count - 1] += line[e].second;
        continue;
      }
      indices[count] = static_cast<int32_t>(line[e].first);
      values[count++] = line[e].second;
    }
    starts[i + 1] = static_cast<int32_t>(count);
  }
  return static_cast<double>(count);
}

RANKWISE_INSTANTIATE(densify);
RANKWISE_INSTANTIATE(densifyBlock);
RANKWISE_INSTANTIATE(densifyColumns);
RANKWISE_INSTANTIATE(sparseProduct);
RANKWISE_INSTANTIATE(isCanonical);
RANKWISE_INSTANTIATE(canonicalise);

}  // namespace rankwise
