// Products of a block that is in cache with a narrow matrix. Use them inside withSimd.
//
// The block's entries are broadcast from where they lie, so it may be in either order, and is never packed. That suits
// the kernels which use each block of a large matrix twice, once as it is and once transposed.
#pragma once

#include "kernels/elementwise/elementwise.h"
#include "kernels/products/tile.h"

namespace rankwise {

// A multiple of every tile's height.
constexpr Index thinTileRows = 24;

// A narrow matrix of zeros whose rows are padded to whole vectors.
template <class T>
struct Thin : Temporary<T> {
  Thin(Index height, Index width, Simd simd) : Temporary<T>(height, roundUp(width, lanesOf<T>(simd)), false) {
    std::fill_n(this->data, this->size(), T{0});
    this->cols = width;
  }
};

// With a Group above 1, that many neighbours in the block are broadcast together, and count as one entry. Each column
// of the narrow matrices then takes as many lanes. A very narrow one thus fills several vectors, and each load serves
// them all.
template <class Set, class T, int Group = 1>
class ThinProduct {
 public:
  // About how often add() steps its Prefetcher.
  static Index steps(double entries, Index paddedWidth) {
    const Index vectors = paddedWidth / L::count, strips = (vectors + maxVectors - 1) / maxVectors;
    return 1 + static_cast<Index>(entries) / Group * strips / (heightFor((vectors + strips - 1) / strips) * beat);
  }

  // C ← C + AX, where X and C are rows of Thin matrices. The lines of A hold whole groups.
  static void add(View<T> A, View<T> X, View<T> C, Prefetcher& ahead) {
    const Index vectors = X.stride / L::count, strips = (vectors + maxVectors - 1) / maxVectors;
    for (int strip = 0; strip < strips; strip++) {
      const Range own = share(vectors, strip, static_cast<int>(strips));
      withConstant<maxVectors>(own.size(), [&](auto count) {
        constexpr int V = decltype(count)::value;
        const Index first = own.begin * L::count;
        if (A.colMajor) addStrip<V, true>(A, X.data + first, C.data + first, X.stride, ahead);
        else addStrip<V, false>(A, X.data + first, C.data + first, X.stride, ahead);
      });
    }
  }

 private:
  using L = Lanes<T, Set>;
  static constexpr int maxVectors = Set::registers == 32 ? 4 : 3;
  static constexpr Index beat = tuning::termsPerPrefetch;
  static constexpr int heightFor(Index vectors) { return std::min<int>(8, Set::registers * 3 / 4 / vectors); }

  template <int V, bool ByColumn>
  static void addStrip(View<T> A, const T* X, T* C, Index width, Prefetcher& ahead) {
    constexpr int R = heightFor(V);
    const Index rows = ByColumn ? A.rows / Group : A.rows, terms = ByColumn ? A.cols : A.cols / Group;
    const auto row = [&](Index i) { return A.data + i * (ByColumn ? Group : A.stride); };
    Index i = 0;
    for (; i + R <= rows; i += R) addTile<R, V, ByColumn>(row(i), A.stride, terms, X, C + i * width, width, ahead);
    for (; i < rows; i++) addTile<1, V, ByColumn>(row(i), A.stride, terms, X, C + i * width, width, ahead);
  }

  template <int R, int V, bool ByColumn>
  static void addTile(const T* a, Index stride, Index terms, const T* X, T* C, Index width, Prefetcher& ahead) {
    typename L::Vector sums[R][V] = {};
    const auto addTerm = [&] {
      typename L::Vector x[V];
#pragma GCC unroll 4
      for (int v = 0; v < V; v++) x[v] = L::load(X + v * L::count);
#pragma GCC unroll 8
      for (int r = 0; r < R; r++) {
        const auto factor = L::template repeat<Group>(a + r * (ByColumn ? Group : stride));
#pragma GCC unroll 4
        for (int v = 0; v < V; v++) sums[r][v] += factor * x[v];
      }
      X += width, a += ByColumn ? stride : Group;
    };
    for (; terms >= beat; terms -= beat) {
      ahead.step();
#pragma GCC unroll 1
      for (Index count = 0; count < beat; count++) addTerm();
    }
    for (; terms > 0; terms--) addTerm();
#pragma GCC unroll 8
    for (int r = 0; r < R; r++) {
#pragma GCC unroll 4
      for (int v = 0; v < V; v++) {
        T* const c = C + r * width + v * L::count;
        L::store(c, L::load(c) + sums[r][v]);
      }
    }
  }
};

}  // namespace rankwise
