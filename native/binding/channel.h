// One JavaScript thread's link to the compute thread.
#pragma once

#include <napi.h>

#include <atomic>
#include <list>
#include <optional>
#include <vector>

#include "binding/kernel.h"
#include "binding/pin.h"

namespace rankwise {

class Channel {
 public:
  // The environment's channel, made on first use and destroyed with the environment.
  static Channel& of(Napi::Env env);

  // Runs the kernel on the compute thread, and returns a promise of its value. One that may be `brief` is
  // given a moment first, and if it ends in that time the value itself is returned.
  Napi::Value submit(BoundKernel kernel, const std::vector<Napi::TypedArray>& arrays, bool brief);

 private:
  struct Job {
    BoundKernel kernel;
    std::vector<Pin> pins;
    std::optional<Napi::Promise::Deferred> deferred;
    double value = 0;
    std::exception_ptr failure;
    // Set by the compute thread when the kernel ends, and by `submit` when it stops watching. If the
    // compute thread comes second, it must wake the event loop.
    std::atomic<bool> left{false};
  };

  explicit Channel(Napi::Env env);
  void close();
  static void settle(Napi::Env env, Napi::Function, Channel* channel, std::nullptr_t*);

  Napi::Env env_;
  Napi::TypedThreadSafeFunction<Channel, std::nullptr_t, settle> finished_;
  // Oldest first, which is the order in which they finish.
  std::list<Job> jobs_;
  bool closed_ = false;
};

// Runs the kernel on the compute thread and blocks until it is done.
double runOnComputeThread(const BoundKernel& kernel);

}  // namespace rankwise
