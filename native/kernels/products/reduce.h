// Parallel sums over a long dimension into a small result.
#pragma once

#include "kernels/elementwise/elementwise.h"
#include "kernels/vectors.h"

namespace rankwise {

// C ← βC + the sum of what body(range, part) writes into `part`, over pieces of [0, count) that are at
// most `length` long. A plain sum of like terms rounds the same way each time, so pieces are added with
// compensation. Their order is fixed, so the result does not depend on timing.
template <class T, class F>
void sumOverPieces(Index count, Index length, int threads, double beta, View<T> C, F body) {
  const int parts = static_cast<int>(std::clamp<Index>(count, 1, threads));
  const Index size = C.size(), step = roundUp(size, tuning::rowGrain);
  const auto shaped = [&](T* data) { return contiguous(data, C.rows, C.cols, C.colMajor); };
  const Scratch<T> sums(step * parts);
  inParallel(parts, [&](int part) {
    const Range own = share(count, part, parts), first{own.begin, std::min(own.end, own.begin + length)};
    T* const sum = &sums[part * step];
    body(first, shaped(sum));
    if (first.end == own.end) return;
    const Scratch<T> term(size), lost(size);
    std::fill_n(lost.get(), size, T{0});
    forPieces({first.end, own.end}, length, [&](Range piece) {
      body(piece, shaped(term.get()));
      for (Index i = 0; i < size; i++) addCompensated(sum[i], lost[i], term[i]);
    });
  });
  for (int part = 0; part < parts; part++) axpby(1, shaped(&sums[part * step]), part == 0 ? beta : 1, C);
}

}  // namespace rankwise
