// Turns a kernel's C++ signature into the code that reads its arguments.
#pragma once

#include <functional>
#include <tuple>

#include "binding/arguments.h"

namespace rankwise {

// A kernel with its arguments checked. It returns the kernel's value, or 0 if it has none.
using BoundKernel = std::function<double()>;

template <class Result, class... Parameters>
BoundKernel bindTo(Result (*function)(Parameters...), Arguments& arguments) {
  // Braces fix the order of evaluation.
  const std::tuple<Parameters...> values{arguments.read<Parameters>()...};
  arguments.finish();
  return [function, values]() -> double {
    if constexpr (std::is_void_v<Result>) return std::apply(function, values), 0;
    else return std::apply(function, values);
  };
}

// Kernels that enter OpenBLAS or FFTW always take a Turn. Small calls to our own do not.
enum class Code { own, library };

struct Kernel {
  const char* name;
  Code code;
  BoundKernel (*bind)(bool float32, Arguments& arguments);
};

template <auto Float32, auto Float64>
BoundKernel bindByPrecision(bool float32, Arguments& arguments) {
  if (float32) return bindTo(Float32, arguments);
  return bindTo(Float64, arguments);
}

}  // namespace rankwise
