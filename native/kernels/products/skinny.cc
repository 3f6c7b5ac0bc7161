#include "kernels/products/skinny.h"

#include "kernels/elementwise/elementwise.h"
#include "kernels/products/reduce.h"
#include "runtime/simd.h"

namespace rankwise {
namespace {

// Where to prefetch in a panel of lines that are read side by side: further along, and near the end in the next panel.
struct Lookahead {
  Index distance, length, nextPanel;

  template <class T>
  static Lookahead of(Index bytes, Index length, Index nextPanel) {
    return {std::min<Index>(bytes / sizeof(T), length), length, nextPanel};
  }

  Index from(Index position) const { return position + distance < length ? distance : distance - length + nextPanel; }
};

// The register tile: out[r][:] (+)= Σₖ scalars[r][k] · vectors[k][:], for R rows of V vectors.
// Whichever of the two streams from memory is prefetched: the vectors, which lie at `position` in their
// lines, only for the k in `fetched`.
template <class Set, int R, int V, bool VectorsStream, class T>
void tile(const T* const (&scalars)[R], const T* vectors, Index vectorStep, Index depth, Range fetched, Lookahead ahead,
          Index position, bool accumulate, T* out, Index outStep) {
  using L = Lanes<T, Set>;
  typename L::Vector sums[R][V] = {};
  const Index lead = ahead.from(position);
  for (Index k = 0; k < depth; k++, vectors += vectorStep) {
    typename L::Vector x[V];
    if (!VectorsStream && k % lineEntries<T> == 0) {
#pragma GCC unroll 12
      for (int r = 0; r < R; r++) __builtin_prefetch(scalars[r] + k + ahead.from(k), 0, 2);
    }
#pragma GCC unroll 4
    for (int v = 0; v < V; v++) {
      x[v] = L::load(vectors + v * L::count);
    }
    if (VectorsStream && k >= fetched.begin && k < fetched.end) {
      for (int byte = 0; byte < V * Set::bytes; byte += tuning::cacheLine)
        __builtin_prefetch(vectors + lead + byte / sizeof(T));
    }
#pragma GCC unroll 12
    for (int r = 0; r < R; r++) {
      const T a = scalars[r][k];
#pragma GCC unroll 4
      for (int v = 0; v < V; v++) sums[r][v] += a * x[v];
    }
  }
#pragma GCC unroll 12
  for (int r = 0; r < R; r++) {
#pragma GCC unroll 4
    for (int v = 0; v < V; v++) {
      T* to = out + r * outStep + v * L::count;
      L::store(to, accumulate ? L::load(to) + sums[r][v] : sums[r][v]);
    }
  }
}

// Row-major A: entries of A are broadcast against rows of X, packed in strips of whole vectors.
template <class Set, class T>
struct AlongRows {
  static constexpr Index lanes = Lanes<T, Set>::count;
  static constexpr int maxVectors = Set::registers == 32 ? 4 : 3;
  static constexpr Index strip = maxVectors * lanes;

  // sums (+)= A·packed, for a few rows of A.
  static void addProduct(View<T> A, const T* packed, bool accumulate, View<T> sums) {
    forPieces({0, sums.stride}, strip, [&](Range cols) {
      withConstant<maxVectors>(cols.size() / lanes, [&](auto vectors) {
        constexpr int V = decltype(vectors)::value, R = std::min(8, Set::registers * 3 / 4 / V);
        const auto ahead = Lookahead::of<T>(tuning::rowLookahead, A.cols, R * A.stride);
        for (Index i = 0; i < A.rows; i += R) {
          const T* rows[R];
          // Past the end the last row is repeated, into padding.
          for (int r = 0; r < R; r++) rows[r] = A.at(std::min(i + r, A.rows - 1), 0);
          tile<Set, R, V, false>(rows, packed + cols.begin * A.cols, V * lanes, A.cols, {}, ahead, 0, accumulate,
                                 sums.at(i, cols.begin), sums.stride);
        }
      });
    });
  }
};

// Column-major A: entries of X are broadcast against columns of A.
template <class Set, class T>
struct AlongColumns {
  static constexpr int V = 3, maxWidth = Set::registers / 4;
  static constexpr Index height = V * Lanes<T, Set>::count;
  static constexpr Index depth = tuning::columnsInFlight;

  // sums (+)= A·X, for at most `depth` columns of A. Columns of X are `depth` apart.
  static void addProduct(View<T> A, const T* X, bool accumulate, View<T> sums) {
    T edge[height * depth];
    const auto ahead = Lookahead::of<T>(tuning::columnLookahead, A.rows, depth * A.stride);
    const Index passes = (sums.cols + maxWidth - 1) / maxWidth, perPass = (A.cols + passes - 1) / passes;
    forPieces({0, A.rows}, height, [&](Range rows) {
      View<T> a = A.rowsIn(rows);
      if (rows.size() < height) {
        std::fill_n(edge, height * A.cols, T{0});
        for (Index k = 0; k < A.cols; k++) std::copy_n(a.at(0, k), rows.size(), edge + k * height);
        a = contiguous(edge, height, A.cols);
      }
      forPieces({0, sums.cols}, maxWidth, [&](Range cols) {
        // Each pass over these entries fetches a share of the next ones, so that memory is never idle.
        const Range fetched{cols.begin / maxWidth * perPass, (cols.begin / maxWidth + 1) * perPass};
        withConstant<maxWidth>(cols.size(), [&](auto width) {
          constexpr int R = decltype(width)::value;
          const T* columns[R];
          for (int r = 0; r < R; r++) columns[r] = X + (cols.begin + r) * depth;
          tile<Set, R, V, true>(columns, a.data, a.stride, A.cols, fetched, ahead, rows.begin, accumulate,
                                sums.at(rows.begin, cols.begin), sums.stride);
        });
      });
    });
  }
};

template <class T>
void rowMajorProduct(double alpha, View<T> A, View<T> X, double beta, View<T> C) {
  Index lanes = 0, strip = 0;
  const Simd simd = currentSimd();
  withSimd(simd, [&](auto set) {
    lanes = AlongRows<decltype(set), T>::lanes;
    strip = AlongRows<decltype(set), T>::strip;
  });
  constexpr Index tileRows = 24;  // a multiple of every tile's height
  const Index width = roundUp(X.cols, lanes), fits = tuning::skinnyCachedBytes() / Index{sizeof(T)} / width;
  const Index depth = std::min(A.cols, std::max(tuning::skinnyRun, fits));
  const Index height = roundUp(std::min(A.rows, std::max(tuning::skinnyRows, fits)), tileRows);
  const Scratch<T> packed(depth * width), memory(height * width);
  if (width != X.cols) std::fill_n(packed.get(), depth * width, T{0});

  forPieces({0, A.rows}, height, [&](Range rows) {
    const View<T> sums{memory.get(), rows.size(), X.cols, width, false};
    forPieces({0, A.cols}, depth, [&](Range inner) {
      if (rows.begin == 0 || depth < A.cols) {
        forPieces({0, X.cols}, strip, [&](Range cols) {
          copy(X.rowsIn(inner).colsIn(cols), View<T>{&packed[cols.begin * inner.size()], inner.size(), cols.size(),
                                                     roundUp(cols.size(), lanes), false});
        });
      }
      withSimd(simd, [&](auto set) {
        forPieces({0, rows.size()}, tileRows, [&](Range r) {
          AlongRows<decltype(set), T>::addProduct(A.rowsIn(rows).rowsIn(r).colsIn(inner), packed.get(), inner.begin > 0,
                                                  sums.rowsIn(r));
        });
      });
    });
    axpby(alpha, sums, beta, C.rowsIn(rows));
  });
}

template <class T>
void columnMajorProduct(double alpha, View<T> A, View<T> X, double beta, View<T> C) {
  constexpr Index tileRows = 192 / sizeof(T);  // a multiple of every tile's height
  const Index fits = std::max(tuning::skinnyRun, tuning::skinnyCachedBytes() / Index{sizeof(T)} / X.cols);
  const Index pieces = (A.rows + fits - 1) / fits;
  // An odd number of tiles keeps the columns of the sums out of each other's cache sets.
  const Index height = (roundUp((A.rows + pieces - 1) / pieces, tileRows) / tileRows | 1) * tileRows;
  const Scratch<T> memory(height * X.cols), packed(tuning::columnsInFlight * X.cols);

  forPieces({0, A.rows}, height, [&](Range rows) {
    const View<T> sums{memory.get(), rows.size(), X.cols, height, true};
    withSimd([&](auto set) {
      forPieces({0, A.cols}, tuning::columnsInFlight, [&](Range inner) {
        for (Index j = 0; j < X.cols; j++) {
          for (Index k = 0; k < inner.size(); k++) packed[j * tuning::columnsInFlight + k] = X(inner.begin + k, j);
        }
        AlongColumns<decltype(set), T>::addProduct(A.rowsIn(rows).colsIn(inner), packed.get(), inner.begin > 0, sums);
      });
    });
    axpby(alpha, sums, beta, C.rowsIn(rows));
  });
}

}  // namespace

template <class T>
void skinny(double alpha, View<T> A, View<T> X, double beta, View<T> C) {
  require(A.cols == X.rows && A.rows == C.rows && X.cols == C.cols, "skinny: the shapes do not conform");
  if (C.empty()) return;
  if (A.cols == 0) return scaleOrClear(beta, C);
  const auto serial = A.colMajor ? columnMajorProduct<T> : rowMajorProduct<T>;
  const int threads = std::max(threadsForEntries(A.entries()), threadsForFlops(2 * A.entries() * X.cols));
  const Index length = A.colMajor || A.rows > tuning::skinnyFewRows ? tuning::skinnyPiece : tuning::skinnyShortPiece;
  const bool longSum = A.cols > tuning::skinnyLongSum * A.rows && C.size() <= tuning::skinnySharedResult;
  if (longSum && (threads > 1 || A.cols > length)) {
    sumOverPieces(A.cols, length, threads, beta, C,
                  [&](Range inner, View<T> part) { serial(alpha, A.colsIn(inner), X.rowsIn(inner), 0, part); });
  } else {
    splitRange(A.rows, threads, tuning::rowGrain,
               [&](Range rows) { serial(alpha, A.rowsIn(rows), X, beta, C.rowsIn(rows)); });
  }
}

RANKWISE_INSTANTIATE(skinny);

}  // namespace rankwise
