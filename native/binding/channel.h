// One JavaScript thread's link to the compute thread.
#pragma once

#include <napi.h>

#include <atomic>
#include <list>
#include <optional>
#include <vector>

#include "binding/kernel.h"
#include "binding/pin.h"
#include "runtime/resumable.h"

namespace rankwise {

class Channel {
 public:
  // The environment's channel, made on first use and destroyed with the environment.
  static Channel& of(Napi::Env env);

  // Runs the kernel on the compute thread, and returns a promise of its value. One that may be `brief` is
  // given a moment first, and if it ends in that time the value itself is returned.
  // A kernel that pauses gives a ticket, as a BigInt, in place of its value.
  Napi::Value submit(Resumable kernel, const std::vector<Napi::TypedArray>& arrays, bool brief);
  Napi::Value resume(uint64_t ticket);
  void abandon(uint64_t ticket);

 private:
  struct Job {
    explicit Job(Resumable given) : kernel(std::move(given)) {}
    Resumable kernel;
    uint64_t ticket = 0;
    std::vector<Pin> pins;
    std::optional<Napi::Promise::Deferred> deferred;
    std::optional<double> value;
    std::exception_ptr failure;
    // Set by the compute thread when the kernel ends, and by `submit` when it stops watching. If the
    // compute thread comes second, it must wake the event loop.
    std::atomic<bool> left{false};
  };

  explicit Channel(Napi::Env env);
  void close();
  // Each of these takes the one job that is in `own`.
  Napi::Value start(std::list<Job> own, bool brief);
  Napi::Value outcomeOf(std::list<Job>& own);
  std::list<Job> takePaused(uint64_t ticket);
  static void settle(Napi::Env env, Napi::Function, Channel* channel, std::nullptr_t*);

  Napi::Env env_;
  Napi::TypedThreadSafeFunction<Channel, std::nullptr_t, settle> finished_;
  // Oldest first, which is the order in which they finish.
  std::list<Job> jobs_;
  std::list<Job> paused_;
  uint64_t tickets_ = 0;
  bool closed_ = false;
};

// Runs the kernel on the compute thread and blocks until it is done. Others get in wherever it pauses.
double runOnComputeThread(Resumable& kernel);

}  // namespace rankwise
