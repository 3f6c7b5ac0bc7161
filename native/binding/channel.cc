#include "binding/channel.h"

#include <algorithm>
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
  paused_.clear();
  closed_ = true;
}

Napi::Value Channel::submit(Resumable kernel, const std::vector<Napi::TypedArray>& arrays, bool brief) {
  std::list<Job> own;
  Job& job = own.emplace_back(std::move(kernel));
  job.ticket = ++tickets_;
  job.pins = std::vector<Pin>(arrays.begin(), arrays.end());
  return start(std::move(own), brief);
}

Napi::Value Channel::resume(uint64_t ticket) { return start(takePaused(ticket), false); }

void Channel::abandon(uint64_t ticket) { takePaused(ticket); }

std::list<Channel::Job> Channel::takePaused(uint64_t ticket) {
  const auto job = std::find_if(paused_.begin(), paused_.end(), [&](const Job& one) { return one.ticket == ticket; });
  require(job != paused_.end(), "no kernel is paused under that ticket");
  std::list<Job> own;
  own.splice(own.end(), paused_, job);
  return own;
}

Napi::Value Channel::start(std::list<Job> own, bool brief) {
  if (closed_) throw std::runtime_error("this thread is shutting down");
  Job& job = own.front();
  job.left = false;
  enqueue(this, [this, &job] {
    try {
      job.value = job.kernel.advance();
    } catch (...) {
      job.failure = std::current_exception();
    }
    if (job.left.exchange(true)) finished_.NonBlockingCall();
  });
  if (brief && jobs_.empty()) watchFor([&] { return job.left.load(); });
  if (job.left.exchange(true)) return outcomeOf(own);
  jobs_.splice(jobs_.end(), own);
  finished_.Ref(env_);
  return job.deferred.emplace(env_).Promise();
}

Napi::Value Channel::outcomeOf(std::list<Job>& own) {
  const Job& job = own.front();
  if (job.failure) std::rethrow_exception(job.failure);
  if (job.value) return Napi::Number::New(env_, *job.value);
  paused_.splice(paused_.end(), own);
  return Napi::BigInt::New(env_, job.ticket);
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
    else job.deferred->Resolve(channel->outcomeOf(own));
  } catch (const Napi::Error&) {
    // JavaScript can no longer run on this thread, so nobody is waiting.
  }
}

double runOnComputeThread(Resumable& kernel) {
  for (;;) {
    const auto task = std::make_shared<std::packaged_task<std::optional<double>()>>([&] { return kernel.advance(); });
    std::future<std::optional<double>> result = task->get_future();
    enqueue(task.get(), [task] { (*task)(); });
    if (const std::optional<double> value = result.get()) return *value;
  }
}

}  // namespace rankwise
