// Lets one long call into LAPACK run a stretch at a time, so that other jobs can go between and a signal can end it.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "runtime/tuning.h"

namespace rankwise {

class Fiber;

class Resumable {
 public:
  // Only a kernel that `isLong` ever pauses, or has its products cut up.
  Resumable(std::function<double()> kernel, bool isLong) : kernel_(std::move(kernel)), isLong_(isLong) {}
  // A paused kernel is unwound on the compute thread. It does not touch its arguments again.
  ~Resumable();
  Resumable(Resumable&&) = default;
  Resumable(const Resumable&) = delete;
  Resumable& operator=(const Resumable&) = delete;
  Resumable& operator=(Resumable&&) = delete;

  // Runs the next stretch, and gives the kernel's value if that was the last. For the compute thread only.
  std::optional<double> advance();
  // Runs all of it on this thread, with the same bits.
  double runWhole() const;

 private:
  std::function<double()> kernel_;
  bool isLong_;
  std::shared_ptr<Fiber> fiber_;
};

// Whether this thread is in a long kernel, and outside any parallel region.
bool inLongKernel();

// A long kernel that has used up its stretch pauses here. If it is dropped meanwhile, this throws.
void pausePoint();

// For a long loop of short steps, which could not each afford a look at the clock.
class Pacer {
 public:
  void add(ptrdiff_t work) {
    work_ += work;
    if (work_ < tuning::pausedWork) return;
    work_ = 0;
    pausePoint();
  }

 private:
  ptrdiff_t work_ = 0;
};

}  // namespace rankwise
