// Parallel sums over a long dimension into a small result.
#pragma once

#include "kernels/elementwise.h"
#include "kernels/view.h"

namespace rankwise {

// C ← βC + the sum of what body(range, part) writes into `part`, over the shares of [0, count).
// The parts are added in a fixed order, so the result does not depend on timing.
template <class T, class F>
void sumOverShares(Index count, int threads, double beta, View<T> C, F body) {
  const int parts = static_cast<int>(std::clamp<Index>(count, 1, threads));
  const Index step = roundUp(C.size(), 16);
  const Scratch<T> memory(step * parts);
  const auto partOf = [&](int part) { return contiguous(memory.get() + part * step, C.rows, C.cols, C.colMajor); };
  inParallel(parts, [&](int part) { body(share(count, part, parts), partOf(part)); });
  for (int part = 0; part < parts; part++) combine(1, partOf(part), part == 0 ? beta : 1, C);
}

}  // namespace rankwise
