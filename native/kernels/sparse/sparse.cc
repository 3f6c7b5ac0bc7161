#include "kernels/sparse/sparse.h"

#include <vector>

#include "kernels/elementwise/elementwise.h"
#include "kernels/elementwise/norms.h"
#include "kernels/sparse/densify.h"
#include "kernels/sparse/lines.h"
#include "runtime/simd.h"

namespace rankwise {
namespace {

// The dense side goes in strips of whole cache lines, so that each sparse entry meets one short,
// aligned row.
constexpr int maxLines = 4;

// A row-major matrix whose rows are padded with zeros to whole cache lines.
template <class T>
struct Padded : View<T> {
  Padded(Index height, Index width)
      : View<T>{nullptr, height, width, roundUp(width, lineEntries<T>), false},
        memory_(height * roundUp(width, lineEntries<T>)) {
    this->data = memory_.get();
  }
  void clear() const { fill(contiguous(this->data, this->rows * this->stride, 1), 0, 0); }

 private:
  Scratch<T> memory_;
};

// Runs body(L, V): the Lanes of the current SIMD path, and how many vectors make a padded row.
template <class T, class F>
void withRowVectors(Index stride, F body) {
  withSimd([&](auto set) {
    withConstant<maxLines>(stride / lineEntries<T>, [&](auto lines) {
      body(Lanes<T, decltype(set)>{},
           std::integral_constant<int, decltype(lines)::value * tuning::cacheLine / decltype(set)::bytes>{});
    });
  });
}

// CSR: each row of C sums the rows of X that its entries name.
template <class T>
void gather(double alpha, Sparse<T> A, View<T> X, View<T> C, int threads) {
  const Padded<T> packed(X.rows, X.cols);
  if (packed.stride != X.cols) packed.clear();
  copy(X, packed);
  inParallel(threads, [&](int part) {
    const Padded<T> sums(tuning::sparseBlockRows, X.cols);
    forPieces(balancedLines(A, part, threads), tuning::sparseBlockRows, [&](Range rows) {
      withRowVectors<T>(packed.stride, [&, &whole = A](auto lanes, auto vectors) {
        using L = decltype(lanes);
        constexpr int V = decltype(vectors)::value;
        const Sparse<T> A = whole;
        for (Index i = rows.begin; i < rows.end; i++) {
          typename L::Vector sum[V] = {};
          const Range entries = A.line(i);
          for (Index e = entries.begin; e < entries.end; e++) {
            prefetchRow(A, e + tuning::sparseLookahead, packed.data, V * L::count);
            const T* x = packed.data + A.index(e) * (V * L::count);
            for (int v = 0; v < V; v++) sum[v] += A.values[e] * L::load(x + v * L::count);
          }
          for (int v = 0; v < V; v++) L::store(sums.at(i - rows.begin, v * L::count), sum[v]);
        }
      });
      axpby(alpha, sums.rowsIn({0, rows.size()}), 0, C.rowsIn(rows));
    });
  });
}

// The same for one column, whose entries would each be padded to a cache line.
template <class T>
void gatherColumn(double alpha, Sparse<T> A, View<T> X, View<T> C, int threads) {
  const Temporary<T> packed(X.rows, 1), sums(C.rows, 1);
  copy(X, packed);
  inParallel(threads, [&](int part) {
    const Range rows = balancedLines(A, part, threads);
    withSimd([&, &whole = A](auto) {
      const Sparse<T> A = whole;
      for (Index i = rows.begin; i < rows.end; i++) {
        T sum = 0;
        const Range entries = A.line(i);
        for (Index e = entries.begin; e < entries.end; e++) sum += A.values[e] * packed.data[A.index(e)];
        sums.data[i] = sum;
      }
    });
  });
  axpby(alpha, sums, 0, C);
}

// CSC: each row of X is added to the rows of C that its column's entries name. Every thread has a
// C of its own.
template <class T>
void scatter(double alpha, Sparse<T> A, View<T> X, View<T> C, int threads) {
  threads = static_cast<int>(std::clamp<Index>(A.values.size / (tuning::scatterEntriesPerRow * C.rows), 1, threads));
  const Padded<T> copies(C.rows * threads, C.cols);
  const auto copyFor = [&](int part) { return copies.rowsIn({part * C.rows, (part + 1) * C.rows}); };
  inParallel(threads, [&](int part) {
    std::fill_n(copyFor(part).data, C.rows * copies.stride, T{0});
    const Padded<T> packed(tuning::sparseBlockRows, X.cols);
    packed.clear();
    T* const sums = copyFor(part).data;
    forPieces(balancedLines(A, part, threads), tuning::sparseBlockRows, [&](Range rows) {
      copy(X.rowsIn(rows), packed.rowsIn({0, rows.size()}));
      withRowVectors<T>(packed.stride, [&, &whole = A](auto lanes, auto vectors) {
        using L = decltype(lanes);
        constexpr int V = decltype(vectors)::value;
        const Sparse<T> A = whole;
        T* const own = sums;  // Local copies stay in registers across the stores.
        for (Index j = rows.begin; j < rows.end; j++) {
          typename L::Vector x[V];
          for (int v = 0; v < V; v++) x[v] = L::load(packed.at(j - rows.begin, v * L::count));
          const Range entries = A.line(j);
          for (Index e = entries.begin; e < entries.end; e++) {
            prefetchRow(A, e + tuning::sparseLookahead, own, V * L::count);
            T* sum = own + A.index(e) * (V * L::count);
            const T a = A.values[e];
            for (int v = 0; v < V; v++) L::store(sum + v * L::count, L::load(sum + v * L::count) + a * x[v]);
          }
        }
      });
    });
  });
  splitRange(C.rows, threadsForEntries(C.entries()), tuning::rowGrain, [&](Range own) {
    forPieces(own, tuning::sparseJoinRows, [&](Range rows) {
      for (int part = 1; part < threads; part++) axpby(1, copyFor(part).rowsIn(rows), 1, copyFor(0).rowsIn(rows));
      axpby(alpha, copyFor(0).rowsIn(rows), 0, C.rowsIn(rows));
    });
  });
}

// The same for one column.
template <class T>
void scatterColumn(double alpha, Sparse<T> A, View<T> X, View<T> C, int threads) {
  threads = static_cast<int>(std::clamp<Index>(A.values.size / (2 * C.rows), 1, threads));
  const Temporary<T> copies(C.rows, threads);
  inParallel(threads, [&](int part) {
    const Range cols = balancedLines(A, part, threads);
    std::fill_n(copies.at(0, part), C.rows, T{0});
    withSimd([&, &whole = A](auto) {
      const Sparse<T> A = whole;
      T* const sums = copies.at(0, part);
      for (Index j = cols.begin; j < cols.end; j++) {
        const T x = X(j, 0);
        const Range entries = A.line(j);
        for (Index e = entries.begin; e < entries.end; e++) sums[A.index(e)] += A.values[e] * x;
      }
    });
  });
  for (int part = 1; part < threads; part++) axpby(1, copies.colsIn({part, part + 1}), 1, copies.colsIn({0, 1}));
  axpby(alpha, copies.colsIn({0, 1}), 0, C);
}

}  // namespace

template <class T>
void sparseMultiply(double alpha, Sparse<T> A, View<T> X, View<T> C) {
  require(A.cols == X.rows && A.rows == C.rows && X.cols == C.cols, "sparseMultiply: the shapes do not conform");
  if (C.empty()) return;
  forPieces({0, X.cols}, maxLines * lineEntries<T>, [&](Range cols) {
    const int threads =
        threadsForEntries(static_cast<double>(A.values.size + A.lineCount()) * (cols.size() + tuning::sparseEntryCost));
    const auto byRows = X.cols == 1 ? gatherColumn<T> : gather<T>;
    const auto byColumns = X.cols == 1 ? scatterColumn<T> : scatter<T>;
    (A.colMajor ? byColumns : byRows)(alpha, A, X.colsIn(cols), C.colsIn(cols), threads);
  });
}

template <class T>
double sparseNorm(Sparse<T> A) {
  if (isCanonical(A)) return frobeniusNorm(contiguous(A.values.data, A.values.size, 1));
  std::vector<T> line(A.lineLength(), 0), merged(A.values.size, 0);
  for (Index i = 0; i < A.lineCount(); i++) {
    const Range entries = A.line(i);
    for (Index e = entries.begin; e < entries.end; e++) line[A.index(e)] += A.values[e];
    for (Index e = entries.begin; e < entries.end; e++) std::swap(merged[e], line[A.index(e)]);
  }
  return frobeniusNorm(contiguous(merged.data(), A.values.size, 1));
}

RANKWISE_INSTANTIATE(sparseMultiply);
RANKWISE_INSTANTIATE(sparseNorm);

}  // namespace rankwise
