// Turns a kernel's C++ signature into the code that reads its arguments.
#pragma once

#include <functional>
#include <tuple>
#include <vector>

#include "binding/arguments.h"

namespace rankwise {

// A kernel with its arguments checked. It returns the kernel's value, or 0 if it has none.
using BoundKernel = std::function<double()>;

template <class Result, class... Parameters>
BoundKernel bindTo(Result (*function)(Parameters...), Arguments& arguments) {
  // Braces fix the order of evaluation.
  const std::tuple<Parameters...> values{arguments.read<Parameters>()...};
  return [function, values]() -> double {
    if constexpr (std::is_void_v<Result>) return std::apply(function, values), 0;
    else return std::apply(function, values);
  };
}

// Kernels that enter OpenBLAS or FFTW always take a Turn. Small calls to our own do not.
// One that is a whole routine of LAPACK's, or a sparse QR, cannot be cut up beforehand, so it pauses as it goes.
enum class Code { own, library, lapack };

struct Kernel {
  const char* name;
  Code code;
  BoundKernel (*bind)(bool float32, Arguments& arguments);
};

// Defined in addon.cc.
const std::vector<Kernel>& kernelTable();

// The kernel whose number is the next argument.
const Kernel& readKernel(Arguments& arguments);

// A call that holds other calls: a count of lanes, and for each a count of calls and then those calls.
// A free thread takes the next lane, and runs its calls in order, on that thread alone. The value is that of the first
// lane's last call.
BoundKernel bindLanes(bool, Arguments& arguments);

template <auto Float32, auto Float64>
BoundKernel bindByPrecision(bool float32, Arguments& arguments) {
  if (float32) return bindTo(Float32, arguments);
  return bindTo(Float64, arguments);
}

}  // namespace rankwise
