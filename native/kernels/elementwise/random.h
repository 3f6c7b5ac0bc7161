// Counter-based random numbers (Philox4x32-10; Salmon, Moraes, Dror and Shaw, "Parallel Random
// Numbers: As Easy as 1, 2, 3"). Each value is a function of the key and its own position, so it
// does not depend on the thread count, the order or the precision.
#pragma once

#include "kernels/view.h"

namespace rankwise {

struct Key {
  uint32_t seedLow, seedHigh, purpose, draw;
};

// Standard normal entries, to single precision.
template <class T>
void gaussian(View<T> A, Key key);

// Entries of ±1.
template <class T>
void randomSigns(View<T> A, Key key);

// The generator's raw 32-bit words.
void randomWords(Span<int32_t> words, Key key);

// The entries of a sparse sign sketch with `height` rows, `perColumn` to a column. Each column has
// one entry of ±1/√perColumn in each of perColumn bands of rows, so that no two collide.
template <class T>
void sparseSigns(View<T> values, Span<int32_t> rowIndices, Index height, Key key);

}  // namespace rankwise
