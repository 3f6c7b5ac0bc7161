// One JavaScript thread's link to the compute thread.
#pragma once

#include <napi.h>

#include <list>
#include <vector>

#include "binding/kernel.h"
#include "binding/pin.h"

namespace rankwise {

class Channel {
 public:
  // The environment's channel, made on first use and destroyed with the environment.
  static Channel& of(Napi::Env env);

  // Runs the kernel on the compute thread. The promise settles with its value.
  Napi::Promise submit(BoundKernel kernel, const std::vector<Napi::TypedArray>& arrays);

 private:
  struct Job {
    BoundKernel kernel;
    std::vector<Pin> pins;
    Napi::Promise::Deferred deferred;
    double value;
    std::exception_ptr failure;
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
