#include "kernels/products/packed.h"

#include "kernels/elementwise/elementwise.h"
#include "kernels/products/reduce.h"
#include "kernels/products/tile.h"

namespace rankwise {
namespace {

// Rounding grows with the terms that are added before compensation.
constexpr Index pieceTerms = 16384;
// A multiple of every strip's height.
template <class T>
constexpr Index stripRows = 192 / sizeof(T);

// How many entries make a packed block of the left factor.
template <class T>
Index blockEntries() {
  return tuning::packedBlockBytes() / Index{sizeof(T)};
}

// C ← α·strip·right + βC, for a column-major C no larger than a tile.
template <class Set, class T, class Right>
void updateTile(T alpha, const T* strip, Index depth, Right right, T beta, View<T> C, Prefetcher& ahead) {
  using L = Lanes<T, Set>;
  withConstant<3>((C.rows + L::count - 1) / L::count, [&](auto vectors) {
    using Sums = Tile<Set, T, decltype(vectors)::value>;
    constexpr Index rows = Index{decltype(vectors)::value} * L::count;
    for (Index j = 0; j < C.cols; j++) {
      for (Index i = 0; i <= rows; i += lineEntries<T>) __builtin_prefetch(C.data + j * C.stride + i, 1);
    }
    Sums tile;
    tile.addProduct(strip, depth, right, ahead);
    if (C.rows == rows && C.cols == Sums::width) {
      const auto at = [&](int j, int v) { return C.data + j * C.stride + v * L::count; };
      if (beta == 0) Sums::forEach([&](int j, int v) { L::store(at(j, v), alpha * tile.sums[j][v]); });
      else Sums::forEach([&](int j, int v) { L::store(at(j, v), alpha * tile.sums[j][v] + beta * L::load(at(j, v))); });
      return;
    }
    T edge[Sums::width][rows];
    Sums::forEach([&](int j, int v) { L::store(&edge[j][v * L::count], alpha * tile.sums[j][v]); });
    for (Index j = 0; j < C.cols; j++) {
      T* const c = C.data + j * C.stride;
      for (Index i = 0; i < C.rows; i++) c[i] = beta == 0 ? edge[j][i] : edge[j][i] + beta * c[i];
    }
  });
}

// Near-equal pieces of `count`, none above `most`, in multiples of `grain`.
Index evenPiece(Index count, Index most, Index grain) {
  const Index pieces = (count + most - 1) / most;
  return roundUp((count + pieces - 1) / pieces, grain);
}

// With `lower`, tiles that lie wholly above the diagonal of C are left out.
template <class Set, class T>
void serialProduct(T alpha, View<T> A, View<T> B, T beta, View<T> C, bool lower) {
  constexpr Index width = Tile<Set, T>::width, height = Tile<Set, T>::height, beat = Tile<Set, T>::beat;
  const Index depth = evenPiece(A.cols, tuning::packedDepth, 1);
  const Index fitting = blockEntries<T>() / std::max(tuning::packedShallowDepth, depth);
  // Columns of B that are read only once, and lie along k, are as good as packed. No next block of A then waits in
  // cache.
  const bool direct = B.colMajor && A.rows <= std::max(fitting, std::min(2 * fitting, tuning::unpackedWidth));
  const Index blockRows = evenPiece(A.rows, direct ? A.rows : fitting, height);
  const Index blockCols = evenPiece(B.cols, tuning::packedColumns, width);
  const Scratch<T> left(blockRows * depth), right(direct ? 0 : blockCols * depth);

  forPieces({0, B.cols}, direct ? B.cols : blockCols, [&](Range cols) {
    forPieces({0, A.cols}, depth, [&](Range inner) {
      const View<T> Bk = B.rowsIn(inner).colsIn(cols);
      const T scale = inner.begin == 0 ? beta : 1;
      if (!direct) packStrips<Set, width>(Bk.t(), right.get());
      forPieces({0, A.rows}, blockRows, [&](Range rows) {
        packStrips<Set, height>(A.rowsIn(rows).colsIn(inner), left.get());
        const Index beats = (rows.size() + height - 1) / height * ((inner.size() + beat - 1) / beat);
        const Index i = rows.end < A.rows ? rows.end : 0, k = i > 0 ? inner.begin : inner.end;
        Prefetcher ahead(A.block(i, k, std::min(blockRows, A.rows - i), std::min(depth, A.cols - k)),
                         beats * ((cols.size() + width - 1) / width));
        forPieces({0, cols.size()}, width, [&](Range c) {
          const auto updateColumn = [&](auto entry) {
            const Index above = lower ? std::max<Index>(0, cols.begin + c.begin - rows.begin) : 0;
            forPieces({roundDown(above, height), rows.size()}, height, [&](Range r) {
              updateTile<Set>(alpha, &left[r.begin * inner.size()], inner.size(), entry, scale,
                              C.block(rows.begin + r.begin, cols.begin + c.begin, r.size(), c.size()), ahead);
            });
          };
          if (!direct)
            return updateColumn([&, b = &right[c.begin * inner.size()]](Index k, int j) { return b[k * width + j]; });
          ahead = Prefetcher(Bk.colsIn({c.end, std::min(Bk.cols, c.end + width)}), beats);
          const T* columns[width];
          for (Index j = 0; j < width; j++) columns[j] = Bk.at(0, std::min(c.begin + j, c.end - 1));
          updateColumn([&](Index k, int j) { return columns[j][k]; });
        });
      });
    });
  });
}

template <class T>
void productOnOneThread(double alpha, View<T> A, View<T> B, double beta, View<T> C, bool lower = false) {
  if (!C.colMajor) return productOnOneThread(alpha, B.t(), A.t(), beta, C.t());
  if (A.cols == 0) return scaleOrClear(beta, C);
  withSimd([&](auto set) { serialProduct<decltype(set), T>(alpha, A, B, beta, C, lower); });
}

// For a strip whose lanes are the columns from `first` on.
template <Index Height, class T>
void standardiseStrip(const Standardisation<T>& by, Index first, Index depth, T* strip) {
  T high[Height] = {}, low[Height] = {}, weights[Height] = {};
  for (Index j = 0; j < std::min(Height, by.high.size - first); j++)
    high[j] = by.high[first + j], low[j] = by.low[first + j], weights[j] = by.weights[first + j];
  for (T* x = strip; x < strip + depth * Height; x += Height) {
#pragma omp simd
    for (Index j = 0; j < Height; j++) x[j] = ((x[j] - high[j]) - low[j]) * weights[j];
  }
}

// One packing of a few rows of A serves as both factors.
template <class Set, class T>
void serialGram(View<T> A, View<T> G, const Standardisation<T>* by) {
  constexpr Index width = Tile<Set, T>::width, height = Tile<Set, T>::height, beat = Tile<Set, T>::beat;
  const Index n = A.cols;
  const Index depth =
      std::clamp(roundDown(blockEntries<T>() / n, tuning::rowGrain), tuning::packedLeastDepth, tuning::packedDepth);
  const Index blockRows = std::max(height, roundDown(blockEntries<T>() / depth, height));
  const Scratch<T> packed(roundUp(n, height) * depth);
  forPieces({0, A.rows}, depth, [&](Range inner) {
    const Index count = inner.size();
    forPieces({0, n}, height, [&](Range cols) {
      packStrips<Set, height>(A.rowsIn(inner).colsIn(cols).t(), &packed[cols.begin * count]);
      if (by) standardiseStrip<height>(*by, cols.begin, count, &packed[cols.begin * count]);
    });
    Prefetcher ahead(A.rowsIn({inner.end, std::min(A.rows, inner.end + depth)}),
                     (n / width + 1) * (n / height + 1) / 2 * (count / beat));
    forPieces({0, n}, blockRows, [&](Range rows) {
      forPieces({rows.begin, n}, width, [&](Range c) {
        const T* b = &packed[c.begin / height * height * count + c.begin % height];
        forPieces({rows.begin, std::min(rows.end, roundUp(c.end, Lanes<T, Set>::count))}, height, [&](Range r) {
          updateTile<Set>(
              T{1}, &packed[r.begin * count], count, [&](Index k, int j) { return b[k * height + j]; }, T{1},
              G.block(r.begin, c.begin, std::min(n, r.end) - r.begin, c.size()), ahead);
        });
      });
    });
  });
}

// R's columns go in panels of a tile's width, each row-major down to its diagonal block.
template <Index Width>
Index panelStart(Index column) {
  return column * (column + Width) / 2;
}

// A strip of B is packed once, and stays in cache while each panel of columns is worked out in registers.
template <class Set, class T>
void triangularStrips(View<T> B, const T* panels, bool solve) {
  using Sums = Tile<Set, T>;
  using L = Lanes<T, Set>;
  constexpr Index width = Sums::width, height = Sums::height;
  const Index n = roundUp(B.cols, width);
  const Index group = std::max(height, roundDown(tuning::triangleAheadBytes() / Index{sizeof(T)} / n, height));
  const Scratch<T> strip(height * n);
  Prefetcher ahead;
  forPieces({0, B.rows}, height, [&](Range rows) {
    if (rows.begin % group == 0) {
      const Range next{std::min(B.rows, rows.begin + group), std::min(B.rows, rows.begin + 2 * group)};
      ahead =
          Prefetcher(B.rowsIn(next), group / height * std::max<Index>(1, n * (n - width) / (2 * width * Sums::beat)));
    }
    packStrips<Set, height>(B.rowsIn(rows), strip.get());
    std::fill(&strip[height * B.cols], &strip[height * n], T{0});
    for (Index step = 0; step < n; step += width) {
      const Index first = solve ? step : n - width - step;
      const T* const panel = panels + panelStart<width>(first);
      const auto at = [&](int j, int v) { return &strip[(first + j) * height + v * L::count]; };
      Sums tile;
      tile.addProduct(
          strip.get(), solve ? first : first + width, [&](Index k, int j) { return panel[k * width + j]; }, ahead);
      if (solve) {
        const T* const corner = panel + first * width;
        Sums::forEach([&](int j, int v) {
          auto x = L::load(at(j, v)) - tile.sums[j][v];
#pragma GCC unroll 8
          for (int k = 0; k < width; k++) {
            if (k < j) x -= corner[k * width + j] * tile.sums[k][v];
          }
          tile.sums[j][v] = x * corner[j * width + j];
        });
      }
      Sums::forEach([&](int j, int v) { L::store(at(j, v), tile.sums[j][v]); });
    }
    const View<T> done{strip.get(), rows.size(), B.cols, height, true};
    if (B.colMajor) copyTile<Set>(T{1}, done, B.rowsIn(rows));
    else copyTile<Set>(T{1}, done.t(), B.rowsIn(rows).t());
  });
}

// For a solve the diagonal is stored as its reciprocal.
template <Index Width, class T>
void packPanels(View<T> R, bool solve, T* panels) {
  for (Index first = 0; first < R.cols; first += Width) {
    T* const panel = panels + panelStart<Width>(first);
    for (Index j = first; j < first + Width; j++) {
      for (Index k = 0; k < first + Width; k++) panel[k * Width + j - first] = k <= j && j < R.cols ? R(k, j) : 0;
      if (solve && j < R.cols) panel[j * Width + j - first] = 1 / R(j, j);
    }
  }
}

}  // namespace

template <class T>
void packedProduct(double alpha, View<T> A, View<T> B, double beta, View<T> C) {
  require(A.cols == B.rows && A.rows == C.rows && B.cols == C.cols, "packedProduct: the shapes do not conform");
  if (C.empty()) return;
  if (!C.colMajor) return packedProduct(alpha, B.t(), A.t(), beta, C.t());
  const int threads = threadsForFlops(2 * C.entries() * A.cols);
  if (A.cols > tuning::packedLongSum * std::max(C.rows, C.cols)) {
    return sumOverPieces(A.cols, pieceTerms, threads, beta, C, [&](Range inner, View<T> part) {
      productOnOneThread(alpha, A.colsIn(inner), B.rowsIn(inner), 0, part);
    });
  }
  // A large A that lies along k is best left unpacked, as the right factor of the transposed product.
  const bool swap = !A.colMajor && C.cols <= tuning::unpackedStrips * stripRows<T> && C.rows > C.cols &&
                    A.cols >= tuning::unpackedLength;
  if (swap || C.rows > tuning::packedTallResult * C.cols) {
    return splitRange(C.rows, threads, stripRows<T>, [&](Range rows) {
      if (!swap) return productOnOneThread(alpha, A.rowsIn(rows), B, beta, C.rowsIn(rows));
      const Temporary<T> sums(std::min(rows.size(), tuning::packedColumns), C.cols, false);
      forPieces(rows, sums.rows, [&](Range r) {
        productOnOneThread(alpha, A.rowsIn(r), B, 0, sums.rowsIn({0, r.size()}));
        axpby(1, sums.rowsIn({0, r.size()}), beta, C.rowsIn(r));
      });
    });
  }
  splitRange(C.cols, threads, tuning::columnGrain,
             [&](Range cols) { productOnOneThread(alpha, A, B.colsIn(cols), beta, C.colsIn(cols)); });
}

template <class T>
void packedLowerUpdate(double alpha, View<T> A, View<T> B, View<T> C) {
  require(A.cols == B.rows && A.rows == C.rows && B.cols == C.cols && C.rows == C.cols && C.colMajor,
          "packedLowerUpdate: the shapes do not conform");
  const int threads = threadsForFlops(C.entries() * A.cols);
  // The threads' columns cover equal areas of the triangle.
  const auto edge = [&](double part) { return C.cols - static_cast<Index>(C.cols * std::sqrt(1 - part / threads)); };
  inParallel(threads, [&](int part) {
    const Range cols{edge(part), edge(part + 1)}, rows{cols.begin, C.rows};
    if (cols.size() > 0)
      productOnOneThread(alpha, A.rowsIn(rows), B.colsIn(cols), 1, C.rowsIn(rows).colsIn(cols), true);
  });
}

template <class T>
void packedGram(View<T> A, View<T> G, const Standardisation<T>* by) {
  fill(G, 0, 0);
  withSimd([&](auto set) { serialGram<decltype(set)>(A, G, by); });
}

template <class T>
void packedTriangular(View<T> B, View<T> R, bool solve) {
  require(R.rows == R.cols && R.rows == B.cols, "the triangle does not match the matrix");
  if (B.empty()) return;
  const Simd simd = currentSimd();
  const Scratch<T> panels(panelStart<8>(roundUp(R.cols, 8)));
  withSimd(simd, [&](auto set) { packPanels<Tile<decltype(set), T>::width>(R, solve, panels.get()); });
  splitRange(B.rows, threadsForFlops(B.entries() * B.cols), stripRows<T>, [&](Range rows) {
    withSimd(simd, [&](auto set) { triangularStrips<decltype(set)>(B.rowsIn(rows), panels.get(), solve); });
  });
}

RANKWISE_INSTANTIATE(packedProduct);
RANKWISE_INSTANTIATE(packedLowerUpdate);
RANKWISE_INSTANTIATE(packedGram);
RANKWISE_INSTANTIATE(packedTriangular);

}  // namespace rankwise
