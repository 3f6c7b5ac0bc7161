#include "runtime/resumable.h"

#include <chrono>
#include <exception>
#include <new>

#include "runtime/compute.h"
#include "runtime/stack.h"
#include "runtime/threads.h"

namespace rankwise {
namespace {

using Clock = std::chrono::steady_clock;

// The long kernel that this thread is running, and its fiber if it can pause.
struct Running {
  bool isLong = false;
  Fiber* fiber = nullptr;
};
thread_local Running running;

class RunningScope {
 public:
  explicit RunningScope(Running now) { running = now; }
  ~RunningScope() { running = {}; }
  RunningScope(const RunningScope&) = delete;
  RunningScope& operator=(const RunningScope&) = delete;
};

}  // namespace

#ifdef RANKWISE_STACKS

// A kernel on a stack of its own. Unlike a thread, it shares the compute thread's OpenMP team.
class Fiber {
 public:
  explicit Fiber(std::function<double()> kernel) : kernel_(std::move(kernel)), stack_(start) {}

  bool hasEnded() const { return value_ || failure_; }

  std::optional<double> advance() {
    enter();
    if (failure_) std::rethrow_exception(failure_);
    return value_;
  }

  void unwind() {
    isDropped_ = true;
    enter();
  }

  void pauseIfDue() {
    if (Clock::now() < deadline_) return;
    const int threads = omp_get_max_threads();
    stack_.leave();
    omp_set_num_threads(threads);
    // LAPACK's frames own nothing, so the exception frees all that the kernel holds.
    if (isDropped_) throw std::exception();
  }

 private:
  static void start() {
    Fiber& self = *running.fiber;
    try {
      self.value_ = self.kernel_();
    } catch (...) {
      self.failure_ = std::current_exception();
    }
  }

  void enter() {
    const RunningScope scope({true, this});
    deadline_ = Clock::now() + tuning::stretch;
    stack_.enter();
  }

  std::function<double()> kernel_;
  Stack stack_;
  Clock::time_point deadline_;
  std::optional<double> value_;
  std::exception_ptr failure_;
  bool isDropped_ = false;
};

Resumable::~Resumable() {
  if (!fiber_ || fiber_->hasEnded()) return;
  try {
    enqueue(fiber_.get(), [fiber = fiber_] { fiber->unwind(); });
  } catch (const std::bad_alloc&) {
    // With no memory even for the queue, the kernel's workspace is lost.
  }
}

std::optional<double> Resumable::advance() {
  if (!isLong_) return kernel_();
  if (!fiber_) fiber_ = std::make_shared<Fiber>(kernel_);
  return fiber_->advance();
}

void pausePoint() {
  if (running.fiber != nullptr && inLongKernel()) running.fiber->pauseIfDue();
}

#else

Resumable::~Resumable() = default;
std::optional<double> Resumable::advance() { return runWhole(); }
void pausePoint() {}

#endif

double Resumable::runWhole() const {
  const RunningScope scope({isLong_, nullptr});
  return kernel_();
}

bool inLongKernel() { return running.isLong && omp_get_level() == 0; }

}  // namespace rankwise
