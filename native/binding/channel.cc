#include "binding/channel.h"

#include <future>

#include "binding/errors.h"
#include "runtime/compute.h"

namespace rankwise {

Channel::Channel(Napi::Env env) : env_(env), finished_(decltype(finished_)::New(env, "rankwise", 0, 1, this)) {
  // An idle channel keeps no process alive.
  finished_.Unref(env);
  // Hooks run newest first, so this one runs while finished_ can still be called.
  env.AddCleanupHook([this] { close(); });
}

Channel& Channel::of(Napi::Env env) {
  if (env.GetInstanceData<Channel>() == nullptr) env.SetInstanceData(new Channel(env));
  return *env.GetInstanceData<Channel>();
}

// A Worker is ending, and its arrays with it: no kernel may touch them afterwards.
void Channel::close() {
  cancelJobs(this);
  jobs_.clear();
  closed_ = true;
}

Napi::Promise Channel::submit(BoundKernel kernel, const std::vector<Napi::TypedArray>& arrays) {
  if (closed_) throw std::runtime_error("this thread is shutting down");
  jobs_.push_back({std::move(kernel), {arrays.begin(), arrays.end()}, Napi::Promise::Deferred(env_), 0, nullptr});
  Job& job = jobs_.back();
  try {
    enqueue(this, [this, &job] {
      try {
        job.value = job.kernel();
      } catch (...) {
        job.failure = std::current_exception();
      }
      finished_.NonBlockingCall();
    });
  } catch (...) {
    jobs_.pop_back();
    throw;
  }
  finished_.Ref(env_);
  return job.deferred.Promise();
}

void Channel::settle(Napi::Env env, Napi::Function, Channel* channel, std::nullptr_t*) {
  if (env == nullptr || channel->closed_) return;
  const Job job = std::move(channel->jobs_.front());
  channel->jobs_.pop_front();
  if (channel->jobs_.empty()) channel->finished_.Unref(env);
  try {
    if (job.failure) job.deferred.Reject(toError(env, job.failure).Value());
    else job.deferred.Resolve(Napi::Number::New(env, job.value));
  } catch (const Napi::Error&) {
    // JavaScript can no longer run on this thread, so nobody is waiting.
  }
}

double runOnComputeThread(const BoundKernel& kernel) {
  const auto task = std::make_shared<std::packaged_task<double()>>(kernel);
  std::future<double> result = task->get_future();
  enqueue(task.get(), [task] { (*task)(); });
  return result.get();
}

}  // namespace rankwise
