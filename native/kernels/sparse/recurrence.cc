#include "kernels/sparse/recurrence.h"

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <vector>

#include "kernels/sparse/lines.h"
#include "runtime/cache.h"
#include "runtime/simd.h"

namespace rankwise {
namespace {

// The rows of A, a connected component at a time.
template <class T>
std::vector<int32_t> breadthFirst(Sparse<T> A) {
  std::vector<int32_t> order;
  std::vector<char> reached(A.rows, 0);
  order.reserve(A.rows);
  const auto add = [&](Index row) {
    if (reached[row]) return;
    reached[row] = 1;
    order.push_back(static_cast<int32_t>(row));
  };
  for (Index next = 0, root = 0; next < A.rows; next++) {
    while (static_cast<Index>(order.size()) == next) add(root++);
    const Range entries = A.line(order[next]);
    for (Index e = entries.begin; e < entries.end; e++) add(A.index(e));
  }
  return order;
}

template <class T>
struct Recurrence {
  Sparse<T> A;
  T alpha, beta;
  View<T> W, R, Z, Y;

  void advance(Index step, Range rows, bool fetchesAhead = false) const {
    withSimd([&](auto set) {
      if (fetchesAhead) advance<Lanes<T, decltype(set)>, true>(step, rows);
      else advance<Lanes<T, decltype(set)>, false>(step, rows);
    });
  }

  template <class L, bool FetchesAhead>
  void advance(Index step, Range rows) const {
    constexpr Index width = lineEntries<T>;
    constexpr int V = width / L::count;
    // Local copies stay in registers across the stores.
    const Sparse<T> S = A;
    const T ofProduct = alpha, ofZ = beta;
    const T *const z = step % 2 ? Y.data : Z.data, *const r = R.data, *const w = W.at(step, 0);
    T* const y = step % 2 ? Z.data : Y.data;
    for (Index i = rows.begin; i < rows.end; i++) {
      typename L::Vector sum[V] = {};
      const Range entries = S.line(i);
      for (Index e = entries.begin; e < entries.end; e++) {
        if constexpr (FetchesAhead) prefetchRow(S, e + tuning::sparseLookahead, z, width);
        const T* x = z + S.index(e) * width;
        for (int v = 0; v < V; v++) sum[v] += S.values[e] * L::load(x + v * L::count);
      }
      for (int v = 0; v < V; v++) {
        const Index at = i * width + v * L::count;
        const auto rest = L::load(r + at) * L::load(w + v * L::count) - L::load(y + at);
        L::store(y + at, ofProduct * sum[v] + (ofZ * L::load(z + at) + rest));
      }
    }
  }

  // Several steps in one pass over a thread's rows, each `reach` rows behind the last, so that only the first waits
  // for memory. Each also stops that much further from the rows of other threads.
  void sweep(Range steps, Range own, Index reach) const {
    forPieces({own.begin, own.end + (steps.size() - 1) * reach}, tuning::recurrenceRows, [&](Range front) {
      for (Index s = 0; s < steps.size(); s++) {
        const Index lag = s * reach;
        advance(steps.begin + s,
                {std::max(front.begin - lag, own.begin > 0 ? own.begin + lag : 0),
                 std::min(front.end - lag, own.end < A.rows ? own.end - lag : A.rows)},
                s == 0);
      }
    });
  }

  // What two such sweeps left out around the row at which they met.
  void mend(Range steps, Index row, Index reach) const {
    for (Index s = 1; s < steps.size(); s++) advance(steps.begin + s, {row - s * reach, row + s * reach});
  }
};

}  // namespace

template <class T>
double renumber(Sparse<T> A, Span<int32_t> places, Span<T> data, Span<int32_t> indptr, Span<int32_t> indices) {
  require(!A.colMajor && A.rows == A.cols && places.size == A.rows && indptr.size == A.rows + 1 &&
              indices.size == data.size,
          "renumber: the shapes or orders do not conform");
  std::vector<int32_t> order = breadthFirst(A);
  // Among rows of one length, the processor can predict where each loop ends.
  forPieces({0, A.rows}, tuning::recurrenceRows, [&](Range rows) {
    std::stable_sort(order.begin() + rows.begin, order.begin() + rows.end,
                     [&](Index i, Index j) { return A.line(i).size() < A.line(j).size(); });
  });
  for (Index i = 0; i < A.rows; i++) places[order[i]] = static_cast<int32_t>(i);
  Index count = 0, reach = 0;
  indptr[0] = 0;
  for (Index i = 0; i < A.rows; i++) {
    const Range entries = A.line(order[i]);
    require(count + entries.size() <= data.size, "renumber: the arrays are too short");
    for (Index e = entries.begin; e < entries.end; e++, count++) {
      const int32_t place = places[A.index(e)];
      indices[count] = place;
      data[count] = A.values[e];
      reach = std::max(reach, std::abs(place - i));
    }
    indptr[i + 1] = static_cast<int32_t>(count);
  }
  return static_cast<double>(reach);
}

template <class T>
void recurrence(double alpha, Sparse<T> A, double beta, Index reach, View<T> W, View<T> R, View<T> Z, View<T> Y) {
  const auto fits = [](View<T> M, Index rows) {
    return M.rows == rows && M.cols == lineEntries<T> && M.stride == M.cols && !M.colMajor;
  };
  require(!A.colMajor && A.rows == A.cols && fits(W, W.rows) && fits(R, A.rows) && fits(Z, A.rows) && fits(Y, A.rows),
          "recurrence: the shapes or orders do not conform");
  require(0 <= reach && reach <= A.rows, "recurrence: the reach is out of range");
  if (A.rows == 0) return;
  const int threads = threadsForEntries(static_cast<double>(A.values.size + A.rows) * lineEntries<T>);
  std::vector<Range> shares(threads);
  // A row has its entries, and a line in each of the three blocks.
  const Index rowBytes = 3 * tuning::cacheLine + A.values.size / A.rows * Index{sizeof(T) + sizeof(int32_t)};
  const Index span = std::max<Index>(1, reach);
  Index depth = tuning::recurrenceCacheShare * l2Bytes() / (rowBytes * span);
  for (int part = 0; part < threads; part++) {
    shares[part] = balancedLines(A, part, threads);
    if (threads > 1) depth = std::min(depth, shares[part].size() / (2 * span));
  }

  const Recurrence<T> work{A, static_cast<T>(alpha), static_cast<T>(beta), W, R, Z, Y};
  forPieces({0, W.rows}, std::clamp<Index>(depth, 1, tuning::recurrenceSteps), [&](Range steps) {
    inParallel(threads, [&](int part) { work.sweep(steps, shares[part], reach); });
    if (steps.size() > 1 && threads > 1)
      inParallel(threads - 1, [&](int part) { work.mend(steps, shares[part].end, reach); });
  });
}

template <class T>
double entriesBeforeLine(View<T> A) {
  const auto past = static_cast<Index>(reinterpret_cast<uintptr_t>(A.data) % tuning::cacheLine / sizeof(T));
  return static_cast<double>((lineEntries<T> - past) % lineEntries<T>);
}

RANKWISE_INSTANTIATE(renumber);
RANKWISE_INSTANTIATE(recurrence);
RANKWISE_INSTANTIATE(entriesBeforeLine);

}  // namespace rankwise
