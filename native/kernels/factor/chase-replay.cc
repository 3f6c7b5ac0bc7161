#include "kernels/elementwise/elementwise.h"
#include "kernels/factor/chase-log.h"
#include "kernels/factor/chase.h"
#include "runtime/simd.h"

namespace rankwise {
namespace {

// Z is packed in row-major strips. A record's products with one strip fill three quarters of the registers.
template <class Set, class T>
struct Strip {
  using L = Lanes<T, Set>;
  static constexpr int V = Set::registers * 3 / 4 / sweepsPerRecord;
  static constexpr Index width = Index{V} * L::count;

  template <class F>
  static void forEachVector(F body) {
#pragma GCC unroll 6
    for (int v = 0; v < V; v++) body(v);
  }
  template <class F>
  static void forEachSweep(F body) {
#pragma GCC unroll 4
    for (int j = sweepsPerRecord - 1; j >= 0; j--) body(j);
  }

  // Z ← H₀H₁…Z, on the record's rows.
  static void reflect(const ChaseRecord<T>& record, T* Z) {
    typename L::Vector Y[sweepsPerRecord][V] = {}, z[V];
    const auto loadRow = [&](Index i) { forEachVector([&](int v) { z[v] = L::load(Z + i * width + v * L::count); }); };
    for (Index i = 0; i < record.rows; i++) {
      loadRow(i);
      forEachSweep([&](int j) { forEachVector([&](int v) { Y[j][v] += record.V[i][j] * z[v]; }); });
    }
    // The later sweeps act first, which changes the products with the earlier ones.
    forEachSweep([&](int j) {
      forEachVector([&](int v) { Y[j][v] *= record.overlaps[j][j]; });
      forEachSweep([&](int i) {
        if (i < j) forEachVector([&](int v) { Y[i][v] -= record.overlaps[j][i] * Y[j][v]; });
      });
    });
    for (Index i = 0; i < record.rows; i++) {
      loadRow(i);
      forEachSweep([&](int j) { forEachVector([&](int v) { z[v] -= record.V[i][j] * Y[j][v]; }); });
      forEachVector([&](int v) { L::store(Z + i * width + v * L::count, z[v]); });
    }
  }

  // A step overlaps no later step of a later sweep. So the steps may go in order, each through all these sweeps.
  static void replay(const ChaseLog<T>& log, Index n, Range sweeps, T* Z) {
    for (Index step = 0; step < stepsOfSweep(n, sweeps.begin); step++) {
      for (Index sweep = roundDown(sweeps.end - 1, sweepsPerRecord); sweep >= sweeps.begin; sweep -= sweepsPerRecord) {
        const Index row = sweep + 1 + step * tuning::bandwidth;
        if (row < n) reflect(log.at(sweep, step), Z + row * width);
      }
    }
  }
};

}  // namespace

template <class T>
void replayChase(Span<T> entries, View<T> Z) {
  const Index n = Z.rows, height = n + ChaseRecord<T>::rows;
  const ChaseLog<T> log(entries, n);
  if (n < 2) return;
  require(!log.empty(), "the log is empty");
  const Simd simd = currentSimd();
  Index width = 0;
  withSimd(simd, [&](auto set) { width = Strip<decltype(set), T>::width; });

  splitRange(Z.cols, threadsForFlops(2 * Z.entries() * n), width, [&](Range own) {
    const Scratch<T> packed(height * tuning::replayStrips * width);
    forPieces(own, tuning::replayStrips * width, [&](Range slab) {
      const auto forEachStrip = [&](auto body) {
        forPieces(slab, width, [&](Range cols) {
          body(Z.colsIn(cols), View<T>{&packed[(cols.begin - slab.begin) * height], n, cols.size(), width, false});
        });
      };
      std::fill_n(packed.get(), height * roundUp(slab.size(), width), T{0});
      forEachStrip([](View<T> part, View<T> strip) { copy(part, strip); });
      for (Index first = roundDown(n - 2, tuning::replaySweeps); first >= 0; first -= tuning::replaySweeps) {
        const Range sweeps{first, std::min(n - 1, first + tuning::replaySweeps)};
        forEachStrip([&](View<T>, View<T> strip) {
          withSimd(simd, [&](auto set) { Strip<decltype(set), T>::replay(log, n, sweeps, strip.data); });
        });
      }
      forEachStrip([](View<T> part, View<T> strip) { copy(strip, part); });
    });
  });
}

RANKWISE_INSTANTIATE(replayChase);

}  // namespace rankwise
