// The register tile that the packed products and triangular solves are built on. Use it inside withSimd.
#pragma once

#include "kernels/elementwise/transpose.h"

namespace rankwise {

// Walks a block of memory a few cache lines at a time, so that it arrives while other work goes on.
class Prefetcher {
 public:
  Prefetcher() = default;
  // The whole block is covered in `steps` calls of step().
  template <class T>
  Prefetcher(View<T> block, Index steps) {
    const View<T> L = block.lines();
    if (L.empty()) return;
    line_ = reinterpret_cast<const char*>(L.data);
    stride_ = L.stride * Index{sizeof(T)};
    length_ = L.rows * Index{sizeof(T)} + tuning::cacheLine - 1;
    left_ = L.cols;
    rate_ = (left_ * (length_ / tuning::cacheLine + 1) + steps - 1) / std::max<Index>(1, steps);
  }

  void step() {
    for (Index count = rate_; count > 0 && left_ > 0; count--) {
      __builtin_prefetch(line_ + offset_, 0, 2);
      offset_ += tuning::cacheLine;
      if (offset_ >= length_ && --left_ > 0) line_ += stride_, offset_ = 0;
    }
  }

 private:
  const char* line_ = nullptr;
  Index stride_ = 0, length_ = 0, offset_ = 0, left_ = 0, rate_ = 0;
};

// A tile of up to three vectors by `width` columns, which fills three quarters of the registers.
template <class Set, class T, int V = 3>
struct Tile {
  using L = Lanes<T, Set>;
  static constexpr int width = Set::registers / 4, lanes = L::count;
  // The height of a packed strip of the left factor.
  static constexpr Index height = Index{3} * lanes;
  // Terms between two steps of a Prefetcher.
  static constexpr Index beat = tuning::termsPerPrefetch;

  typename L::Vector sums[width][V] = {};

  // Adds the product of a packed strip and the matrix whose entry (k, j) is right(k, j).
  template <class Right>
  void addProduct(const T* strip, Index depth, Right right, Prefetcher& ahead) {
    const auto addTerm = [&](Index k) {
      typename L::Vector left[V];
#pragma GCC unroll 3
      for (int v = 0; v < V; v++) left[v] = L::load(strip + k * height + v * lanes);
#pragma GCC unroll 8
      for (int j = 0; j < width; j++) {
        const T factor = right(k, j);
#pragma GCC unroll 3
        for (int v = 0; v < V; v++) sums[j][v] += factor * left[v];
      }
    };
    Index k = 0;
    while (k + beat <= depth) {
      ahead.step();
#pragma GCC unroll 4
      for (Index count = 0; count < beat; count++) addTerm(k++);
    }
    for (; k < depth; k++) addTerm(k);
  }

  // Runs body(j, v) on each sum, unrolled so that the sums stay in registers.
  template <class F>
  static void forEach(F body) {
#pragma GCC unroll 8
    for (int j = 0; j < width; j++) {
#pragma GCC unroll 3
      for (int v = 0; v < V; v++) body(j, v);
    }
  }
};

// Packs A in strips of `Height` rows, each column-major, with zeros below the last row.
template <class Set, Index Height, class T>
void packStrips(View<T> A, T* packed) {
  forPieces({0, A.rows}, Height, [&](Range rows) {
    T* const strip = packed + rows.begin * A.cols;
    if (rows.size() < Height) std::fill_n(strip, Height * A.cols, T{0});
    // The narrower set of vectors fits a strip that is only a tile's width.
    using Fitting = Isa<std::min<int>(Set::bytes, Height * sizeof(T)), Set::registers>;
    copyTile<Fitting>(T{1}, A.rowsIn(rows), View<T>{strip, rows.size(), A.cols, Height, true});
  });
}

}  // namespace rankwise
