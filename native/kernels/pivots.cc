// LAPACK pivots with matrix–vector products down short columns, and downdates norms that cancel.
// Here the sketch is packed in tiles of a few columns, stored by rows. A reflector then acts on all
// the columns of a tile at once, in registers, and leaves their exact norms behind.
#include "kernels/pivots.h"

#include <cmath>
#include <vector>

#include "kernels/norms.h"
#include "runtime/simd.h"

namespace rankwise {
namespace {

constexpr Index tileWidth = 32;

// Always in double, where the squares of a badly scaled float32 sketch do not underflow.
class TiledSketch {
 public:
  TiledSketch(Index rows, Index cols)
      : rows_(rows), cols_(cols), entries_(rows * roundUp(cols, tileWidth)), squares_(roundUp(cols, tileWidth)) {}

  Index tiles() const { return (cols_ + tileWidth - 1) / tileWidth; }
  double& at(Index i, Index j) const { return entries_[(j / tileWidth * rows_ + i) * tileWidth + j % tileWidth]; }

  template <class T>
  void load(Index tile, View<T> Y, double scale) const {
    const Index first = tile * tileWidth, count = std::min(tileWidth, cols_ - first);
    double* squares = &squares_[first];
    std::fill_n(squares, tileWidth, 0.0);
    for (Index i = 0; i < rows_; i++) {
      double* row = &at(i, first);
      for (Index j = 0; j < tileWidth; j++) row[j] = j < count ? scale * Y(i, first + j) : 0;
      for (Index j = 0; j < tileWidth; j++) squares[j] += row[j] * row[j];
    }
  }

  // Moves the longest remaining column to place `step`, and makes v, with I − vvᵀ its reflector.
  Index pivot(Index step, double* v) const {
    const Index best = std::max_element(&squares_[step], &squares_[cols_]) - squares_.get();
    const double norm = std::sqrt(squares_[best]);
    for (Index i = step; i < rows_; i++) {
      v[i] = norm > 0 ? at(i, best) / norm : 0;
      at(i, best) = at(i, step);
    }
    const double lead = 1 + std::abs(v[step]), scale = 1 / std::sqrt(lead);
    v[step] = std::copysign(lead, v[step]);
    for (Index i = step; i < rows_; i++) v[i] *= scale;
    return best;
  }

  // Applies the reflector to one tile, and measures its columns below row `step`.
  template <class Set>
  void reflect(Index tile, Index step, const double* v) const {
    using L = Lanes<double, Set>;
    constexpr int V = 4;
    for (Index j = tile * tileWidth; j < (tile + 1) * tileWidth; j += V * L::count) {
      double* columns = &at(0, j);
      typename L::Vector dots[V] = {}, squares[V] = {};
      for (Index i = step; i < rows_; i++) {
        for (int l = 0; l < V; l++) dots[l] += v[i] * L::load(columns + i * tileWidth + l * L::count);
      }
      for (Index i = step + 1; i < rows_; i++) {
        const double weight = v[i];
        for (int l = 0; l < V; l++) {
          double* entry = columns + i * tileWidth + l * L::count;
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
  Scratch<double> entries_, squares_;
};

}  // namespace

template <class T>
void qrPivots(View<T> Y, Span<int32_t> swaps) {
  require(swaps.size <= std::min(Y.rows, Y.cols), "qrPivots: more pivots than the sketch allows");
  if (swaps.size == 0) return;
  const double norm = frobeniusNorm(Y);
  // A norm near 1e100 leaves the squares the most room before they underflow.
  const double scale = norm > 0 && std::isfinite(norm) ? std::ldexp(1, std::min(1000, 332 - std::ilogb(norm))) : 1;
  const TiledSketch sketch(Y.rows, Y.cols);
  std::vector<double> v(Y.rows);
  const int threads = threadsForEntries(2 * Y.entries());
  splitRange(sketch.tiles(), threads, 1, [&](Range tiles) {
    for (Index tile = tiles.begin; tile < tiles.end; tile++) sketch.load(tile, Y, scale);
  });
  for (Index step = 0; step < swaps.size; step++) {
    swaps[step] = static_cast<int32_t>(sketch.pivot(step, v.data()));
    // A thread keeps the same tiles throughout, so they stay in its cache.
    splitRange(sketch.tiles(), threads, 1, [&](Range tiles) {
      withSimd([&](auto set) {
        for (Index tile = std::max(tiles.begin, step / tileWidth); tile < tiles.end; tile++) {
          sketch.reflect<decltype(set)>(tile, step, v.data());
        }
      });
    });
  }
}

RANKWISE_INSTANTIATE(qrPivots);

}  // namespace rankwise
