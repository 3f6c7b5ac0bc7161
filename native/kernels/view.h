// The argument types of every kernel. The binding has checked that each lies inside its buffer;
// a kernel checks that their shapes agree.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <type_traits>
#include <vector>

#include "runtime/memory.h"
#include "runtime/threads.h"
#include "runtime/tuning.h"

namespace rankwise {

inline void require(bool condition, const char* message) {
  if (!condition) throw std::out_of_range(message);
}

inline Index roundUp(Index value, Index multiple) { return (value + multiple - 1) / multiple * multiple; }
inline Index roundDown(Index value, Index multiple) { return value / multiple * multiple; }

// How many entries fill a cache line.
template <class T>
constexpr Index lineEntries = tuning::cacheLine / sizeof(T);

// A dense matrix. A "line" is a column if colMajor and a row if not; lines start `stride` apart.
template <class T>
struct View {
  T* data;
  Index rows, cols, stride;
  bool colMajor;

  Index rowStep() const { return colMajor ? 1 : stride; }
  Index colStep() const { return colMajor ? stride : 1; }
  Index size() const { return rows * cols; }
  double entries() const { return static_cast<double>(size()); }
  bool empty() const { return rows == 0 || cols == 0; }
  T* at(Index i, Index j) const { return data + i * rowStep() + j * colStep(); }
  T& operator()(Index i, Index j) const { return *at(i, j); }

  View t() const { return {data, cols, rows, stride, !colMajor}; }
  // This view or its transpose, whichever has the lines as its columns.
  View lines() const { return colMajor ? *this : t(); }
  View block(Index i, Index j, Index height, Index width) const {
    return {height > 0 && width > 0 ? at(i, j) : data, height, width, stride, colMajor};
  }
  View rowsIn(Range r) const { return block(r.begin, 0, r.size(), cols); }
  View colsIn(Range r) const { return block(0, r.begin, rows, r.size()); }
};

template <class T>
bool sameShape(View<T> A, View<T> B) {
  return A.rows == B.rows && A.cols == B.cols;
}

template <class T>
View<T> contiguous(T* data, Index rows, Index cols, bool colMajor = true) {
  return {data, rows, cols, std::max<Index>(1, colMajor ? rows : cols), colMajor};
}

// A matrix that owns its memory, which is not initialised.
template <class T>
struct Temporary : View<T> {
  Temporary(Index height, Index width, bool byColumn = true)
      : View<T>(contiguous<T>(nullptr, height, width, byColumn)), memory_(height * width) {
    this->data = memory_.get();
  }

 private:
  Scratch<T> memory_;
};

template <class T>
struct Span {
  T* data;
  Index size;
  T& operator[](Index i) const { return data[i]; }
};

// A copy of indices that must lie in [0, limit). JavaScript can rewrite the original after it has been checked.
inline std::vector<int32_t> checkedIndices(Span<int32_t> indices, Index limit, const char* message) {
  std::vector<int32_t> own(indices.data, indices.data + indices.size);
  for (const int32_t i : own) require(0 <= i && i < limit, message);
  return own;
}

// Compressed rows (CSR), or compressed columns (CSC) if colMajor. JavaScript can rewrite the index
// arrays at any time, so kernels read them through line() and index(), which check each value.
template <class T>
struct Sparse {
  Span<T> values;
  Span<int32_t> starts, indices;
  Index rows, cols;
  bool colMajor;

  Index lineCount() const { return colMajor ? cols : rows; }
  Index lineLength() const { return colMajor ? rows : cols; }
  Range line(Index i) const {
    const Range r{read(starts, i), read(starts, i + 1)};
    require(0 <= r.begin && r.begin <= r.end && r.end <= values.size, "sparse indptr is out of range");
    return r;
  }
  Index index(Index entry) const {
    const Index i = read(indices, entry);
    require(static_cast<size_t>(i) < static_cast<size_t>(lineLength()), "a sparse index is out of range");
    return i;
  }
  // Calls visit(row, column, value) for each stored entry.
  template <class F>
  void forEach(F visit) const {
    for (Index i = 0; i < lineCount(); i++) {
      const Range entries = line(i);
      for (Index e = entries.begin; e < entries.end; e++) {
        if (colMajor) visit(index(e), i, values[e]);
        else visit(i, index(e), values[e]);
      }
    }
  }

 private:
  static Index read(Span<int32_t> from, Index i) { return static_cast<volatile int32_t*>(from.data)[i]; }
};

// Emits the float and the double build of a kernel.
// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a template's name.
#define RANKWISE_INSTANTIATE(name)            \
  template decltype(name<float>) name<float>; \
  template decltype(name<double>) name<double>
// NOLINTEND(bugprone-macro-parentheses)

}  // namespace rankwise
