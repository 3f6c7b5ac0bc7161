// LAPACK pivots with matrix–vector products down short columns, and downdates norms that cancel.
// Here the sketch is packed in tiles of a few columns, stored by rows. A reflector then acts on all
// the columns of a tile at once, in registers, and leaves their exact norms behind.
#include "kernels/factor/pivots.h"

#include <cmath>
#include <vector>

#include "kernels/elementwise/norms.h"
#include "runtime/simd.h"

namespace rankwise {
namespace {

template <class F>
class TiledSketch {
 public:
  static constexpr Index tileWidth = 256 / sizeof(F);

  TiledSketch(Index rows, Index cols)
      : rows_(rows), cols_(cols), entries_(rows * roundUp(cols, tileWidth)), squares_(roundUp(cols, tileWidth)) {}

  Index tiles() const { return (cols_ + tileWidth - 1) / tileWidth; }
  F& at(Index i, Index j) const { return entries_[(j / tileWidth * rows_ + i) * tileWidth + j % tileWidth]; }

  template <class T>
  void load(Index tile, View<T> Y, double scale) const {
    const Index first = tile * tileWidth, count = std::min(tileWidth, cols_ - first);
    F* squares = &squares_[first];
    std::fill_n(squares, tileWidth, F{0});
    for (Index i = 0; i < rows_; i++) {
      F* row = &at(i, first);
      for (Index j = 0; j < tileWidth; j++) row[j] = j < count ? scale * Y(i, first + j) : 0;
      for (Index j = 0; j < tileWidth; j++) squares[j] += row[j] * row[j];
    }
  }

  // Moves the longest remaining column to place `step`, and makes v, with I − vvᵀ its reflector.
  // Returns where it was, and its norm.
  std::pair<Index, F> pivot(Index step, F* v) const {
    F top = 0;
    withSimd([&](auto) {
      const F* const squares = squares_.get();
      F most = 0;
#pragma omp simd reduction(max : most)
      for (Index j = step; j < cols_; j++) most = most > squares[j] ? most : squares[j];
      top = most;
    });
    // The last column stands in if the sketch holds NaN.
    const Index best = std::find(&squares_[step], &squares_[cols_ - 1], top) - squares_.get();
    const F norm = std::sqrt(squares_[best]);
    for (Index i = step; i < rows_; i++) {
      v[i] = norm > 0 ? at(i, best) / norm : 0;
      at(i, best) = at(i, step);
    }
    const F lead = 1 + std::abs(v[step]), scale = 1 / std::sqrt(lead);
    v[step] = std::copysign(lead, v[step]);
    for (Index i = step; i < rows_; i++) v[i] *= scale;
    return {best, norm};
  }

  // Applies the reflector to one tile, and measures its columns below row `step`.
  template <class Set>
  void reflect(Index tile, Index step, const F* v) const {
    using L = Lanes<F, Set>;
    constexpr int V = 4;
    for (Index j = tile * tileWidth; j < (tile + 1) * tileWidth; j += V * L::count) {
      F* columns = &at(0, j);
      typename L::Vector dots[V] = {}, squares[V] = {};
      for (Index i = step; i < rows_; i++) {
        for (int l = 0; l < V; l++) dots[l] += v[i] * L::load(columns + i * tileWidth + l * L::count);
      }
      for (Index i = step + 1; i < rows_; i++) {
        const F weight = v[i];
        for (int l = 0; l < V; l++) {
          F* entry = columns + i * tileWidth + l * L::count;
          const typename L::Vector y = L::load(entry) - weight * dots[l];
          L::store(entry, y);
          squares[l] += y * y;
        }
      }
      for (int l = 0; l < V; l++) L::store(&squares_[j + l * L::count], squares[l]);
    }
  }

 private:
  Index rows_, cols_;
  Scratch<F> entries_, squares_;
};

// Returns false if a pivot was shorter than `floor` times the first.
template <class F, class T>
bool choosePivots(View<T> Y, double scale, double floor, Span<int32_t> swaps) {
  const TiledSketch<F> sketch(Y.rows, Y.cols);
  std::vector<F> v(Y.rows);
  const int threads = threadsFor(Y.entries() * sizeof(F) / tuning::pivotBytesPerThread);
  splitRange(sketch.tiles(), threads, 1, [&](Range tiles) {
    for (Index tile = tiles.begin; tile < tiles.end; tile++) withSimd([&](auto) { sketch.load(tile, Y, scale); });
  });
  double first = 0;
  for (Index step = 0; step < swaps.size; step++) {
    const auto [best, norm] = sketch.pivot(step, v.data());
    if (step == 0) first = norm;
    if (norm < floor * first) return false;
    swaps[step] = static_cast<int32_t>(best);
    // A thread keeps the same tiles throughout, so they stay in its cache.
    splitRange(sketch.tiles(), threads, 1, [&](Range tiles) {
      withSimd([&](auto set) {
        for (Index tile = std::max(tiles.begin, step / sketch.tileWidth); tile < tiles.end; tile++) {
          sketch.template reflect<decltype(set)>(tile, step, v.data());
        }
      });
    });
  }
  return true;
}

}  // namespace

template <class T>
void qrPivots(View<T> Y, Span<int32_t> swaps) {
  require(swaps.size <= std::min(Y.rows, Y.cols), "qrPivots: more pivots than the sketch allows");
  if (swaps.size == 0) return;
  const double norm = frobeniusNorm(Y);
  const auto scaleTo = [&](int exponent) {
    return norm > 0 && std::isfinite(norm) ? std::ldexp(1, std::min(1000, exponent - std::ilogb(norm))) : 1;
  };
  // Single precision is twice as fast, and ranks columns well while they stand clear of its rounding.
  if (Y.size() >= tuning::singlePivotEntries && choosePivots<float>(Y, scaleTo(40), 1e-4, swaps)) return;
  // A norm near 1e100 leaves the squares the most room before they underflow.
  choosePivots<double>(Y, scaleTo(332), 0, swaps);
}

RANKWISE_INSTANTIATE(qrPivots);

}  // namespace rankwise
