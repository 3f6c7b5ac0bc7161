// What the kernels that walk the lines of a sparse matrix share.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// The lines of A that hold the part-th share of its entries.
template <class T>
Range balancedLines(const Sparse<T>& A, int part, int parts) {
  const auto boundary = [&](int p) {
    if (p == parts) return A.lineCount();
    const Index target = (A.values.size + A.lineCount()) * p / parts;
    Index low = 0, high = A.lineCount();
    while (low < high) {
      const Index middle = (low + high) / 2;
      if (A.line(middle).begin + middle < target) low = middle + 1;
      else high = middle;
    }
    return low;
  };
  return {boundary(part), boundary(part + 1)};
}

// Asks for the dense row that this entry names.
template <class T>
void prefetchRow(const Sparse<T>& A, Index entry, const T* rows, Index stride) {
  const T* row = rows + A.index(std::min(entry, A.values.size - 1)) * stride;
  for (Index offset = 0; offset < stride; offset += lineEntries<T>) __builtin_prefetch(row + offset);
}

}  // namespace rankwise
