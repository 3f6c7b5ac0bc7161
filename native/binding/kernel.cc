#include "binding/kernel.h"

#include <atomic>

namespace rankwise {

const Kernel& readKernel(Arguments& arguments) {
  const auto id = static_cast<size_t>(arguments.read<Index>());
  require(id < kernelTable().size(), "there is no kernel with that number");
  return kernelTable()[id];
}

BoundKernel bindLanes(bool, Arguments& arguments) {
  // Nothing is reserved ahead, so a false count runs out of arguments and not out of memory.
  std::vector<std::vector<BoundKernel>> lanes;
  for (auto count = arguments.read<Index>(); count > 0; count--) {
    lanes.emplace_back();
    for (auto length = arguments.read<Index>(); length > 0; length--) {
      const Kernel& kernel = readKernel(arguments);
      require(kernel.bind != bindLanes, "a lane cannot hold lanes");
      const bool float32 = arguments.read<bool>();
      lanes.back().push_back(kernel.bind(float32, arguments));
    }
  }
  return [lanes = std::move(lanes)] {
    double value = 0;
    std::atomic<size_t> next{0};
    inParallel(threadsFor(static_cast<double>(lanes.size())), [&](int) {
      for (size_t lane = next++; lane < lanes.size(); lane = next++) {
        for (const BoundKernel& kernel : lanes[lane]) {
          const double result = kernel();
          if (lane == 0) value = result;
        }
      }
    });
    return value;
  };
}

}  // namespace rankwise
