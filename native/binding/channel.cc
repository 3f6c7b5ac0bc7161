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

Napi::Value Channel::submit(BoundKernel kernel, const std::vector<Napi::TypedArray>& arrays, bool brief) {
  if (closed_) throw std::runtime_error("this thread is shutting down");
  std::list<Job> own(1);
  Job& job = own.front();
  job.kernel = std::move(kernel);
  job.pins = std::vector<Pin>(arrays.begin(), arrays.end());
  enqueue(this, [this, &job] {
    try {
      job.value = job.kernel();
    } catch (...) {
      job.failure = std::current_exception();
    }
    if (job.left.exchange(true)) finished_.NonBlockingCall();
  });
  if (brief && jobs_.empty()) watchFor([&] { return job.left.load(); });
  if (job.left.exchange(true)) {
    if (job.failure) std::rethrow_exception(job.failure);
    return Napi::Number::New(env_, job.value);
  }
  jobs_.splice(jobs_.end(), own);
  finished_.Ref(env_);
  return job.deferred.emplace(env_).Promise();
}

void Channel::settle(Napi::Env env, Napi::Function, Channel* channel, std::nullptr_t*) {
  if (env == nullptr || channel->closed_) return;
  std::list<Job> own;
  own.splice(own.end(), channel->jobs_, channel->jobs_.begin());
  const Job& job = own.front();
  if (channel->jobs_.empty()) channel->finished_.Unref(env);
  if (!job.deferred) return;
  try {
    if (job.failure) job.deferred->Reject(toError(env, job.failure).Value());
    else job.deferred->Resolve(Napi::Number::New(env, job.value));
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
