// JavaScript values to checked views.
//
// Arguments arrive flattened to typed arrays, numbers and booleans. Reading them therefore runs no
// JavaScript, which could detach a buffer that has just been checked.
#pragma once

#include <napi.h>

#include <vector>

#include "kernels/elementwise/random.h"
#include "kernels/view.h"

namespace rankwise {

// The whole part of a number from `least`, which is not negative, to `most`. Anything else is refused with `usage`.
inline int64_t wholeNumber(Napi::Value value, double least, double most, const char* usage) {
  const double number = value.IsNumber() ? value.As<Napi::Number>().DoubleValue() : -1;
  if (!(number >= least && number <= most)) throw std::invalid_argument(usage);
  return static_cast<int64_t>(number);
}

class Arguments {
 public:
  Arguments(const Napi::CallbackInfo& info, size_t first) : info_(info), next_(first) {}

  template <class Parameter>
  Parameter read() {
    return read(static_cast<Parameter*>(nullptr));
  }

  // Throws unless every argument has been read.
  void finish() const;

  // The arrays read so far, and how many entries the views of them cover.
  std::vector<Napi::TypedArray> arrays() const;
  double entries() const { return entries_; }

 private:
  Napi::Value take();
  double integer(double limit);
  void* typedArray(napi_typedarray_type type, Index& length);

  double read(double*);
  bool read(bool*);
  Index read(Index*);
  Key read(Key*);

  template <class T>
  Span<T> whole() {
    constexpr napi_typedarray_type type = std::is_same_v<T, double>    ? napi_float64_array
                                          : std::is_same_v<T, float>   ? napi_float32_array
                                          : std::is_same_v<T, uint8_t> ? napi_uint8_array
                                                                       : napi_int32_array;
    Index length = 0;
    T* data = static_cast<T*>(typedArray(type, length));
    return {data, length};
  }

  template <class T>
  Span<T> read(Span<T>*) {
    const Span<T> span = whole<T>();
    entries_ += static_cast<double>(span.size);
    return span;
  }

  // data, rows, cols, stride, colMajor
  template <class T>
  View<T> read(View<T>*) {
    const Span<T> span = whole<T>();
    const View<T> view{span.data, read<Index>(), read<Index>(), read<Index>(), read<bool>()};
    const View<T> lines = view.lines();
    require(view.stride >= std::max<Index>(1, lines.rows), "a matrix's stride is shorter than its lines");
    require(view.empty() || (lines.cols - 1) * view.stride + lines.rows <= span.size,
            "a matrix reaches past the end of its data, which may have been detached or shrunk");
    entries_ += view.entries();
    return view;
  }

  // data, indptr, indices, rows, cols, colMajor
  template <class T>
  Sparse<T> read(Sparse<T>*) {
    const Sparse<T> A{read<Span<T>>(), read<Span<int32_t>>(), read<Span<int32_t>>(),
                      read<Index>(),   read<Index>(),         read<bool>()};
    require(A.starts.size == A.lineCount() + 1 && A.indices.size == A.values.size,
            "a sparse matrix's arrays do not match its shape, and may have been detached or shrunk");
    return A;
  }

  const Napi::CallbackInfo& info_;
  size_t next_;
  double entries_ = 0;
};

}  // namespace rankwise
