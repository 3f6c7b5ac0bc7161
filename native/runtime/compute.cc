#include "runtime/compute.h"

#include <pthread.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <list>
#include <mutex>
#include <new>
#include <thread>

#include "runtime/process.h"
#include "runtime/threads.h"

namespace rankwise {
namespace {

struct Job {
  const void* owner;
  std::function<void()> run;
};

struct State {
  std::mutex mutex;
  std::condition_variable turnEnded, jobQueued, jobEnded;
  uint64_t nextTicket = 0, nowServing = 0;
  std::list<Job> queue;
  const void* runningFor = nullptr;
  bool started = false;
  // The queue's length, which can be watched without the mutex.
  std::atomic<size_t> queued{0};
};

// Never destroyed: the compute thread still waits on it while the process exits.
State& state() {
  static auto* const instance = new State;
  return *instance;
}

void takeTurn() {
  State& s = state();
  std::unique_lock lock(s.mutex);
  const uint64_t ticket = s.nextTicket++;
  s.turnEnded.wait(lock, [&] { return s.nowServing == ticket; });
}

// Only on Linux does a thread have a niceness of its own, which the OpenMP team inherits.
void yieldToEventLoop() {
#ifdef __linux__
  [[maybe_unused]] const int niceness = nice(tuning::niceness);
#endif
}

void* serve(void*) {
  yieldToEventLoop();
  State& s = state();
  for (;;) {
    std::unique_lock lock(s.mutex);
    s.runningFor = nullptr;
    s.jobEnded.notify_all();
    lock.unlock();
    watchFor([&] { return s.queued > 0; });
    lock.lock();
    s.jobQueued.wait(lock, [&] { return !s.queue.empty(); });
    const Job job = std::move(s.queue.front());
    s.queue.pop_front();
    s.queued = s.queue.size();
    s.runningFor = job.owner;
    lock.unlock();
    const Turn turn;
    job.run();
  }
}

// exit() unmaps OpenBLAS's buffers, so it takes a last turn first. If a long kernel holds that up, the
// process ends there and then, without the remaining exit handlers.
void takeLastTurn(int status) {
  State& s = state();
  std::unique_lock lock(s.mutex);
  const uint64_t ticket = s.nextTicket++;
  if (s.turnEnded.wait_for(lock, tuning::exitWait, [&] { return s.nowServing == ticket; })) return;
  static_cast<void>(std::fflush(nullptr));
  std::_Exit(status);
}

void startComputeThread() {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, tuning::stackBytes);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  pthread_t thread;
  const int failed = pthread_create(&thread, &attributes, serve, nullptr);
  pthread_attr_destroy(&attributes);
  if (failed || !beforeExit(takeLastTurn)) throw std::bad_alloc();
}

}  // namespace

void watchFor(const std::function<bool()>& done) {
  using Clock = std::chrono::steady_clock;
  static std::atomic<Clock::time_point> restUntil{Clock::time_point()};
  const auto start = Clock::now();
  if (start < restUntil.load()) return;
  while (!done() && Clock::now() < start + tuning::watchTime) std::this_thread::yield();
  // On a busy core, yielding gives away a whole time slice, whereas a sleeper is woken at once.
  const auto end = Clock::now();
  if (end - start > tuning::lostWatch && done())
    restUntil = end + std::min<Clock::duration>(tuning::restPerLoss * (end - start), tuning::longestRest);
}

Turn::Turn() {
  takeTurn();
  // OpenBLAS waits for ever for a thread that it has asked for and not been granted.
  omp_set_dynamic(0);
  omp_set_num_threads(std::max(1, threadCount()));
}

Turn::~Turn() {
  State& s = state();
  const std::lock_guard lock(s.mutex);
  s.nowServing++;
  s.turnEnded.notify_all();
}

void enqueue(const void* owner, std::function<void()> job) {
  State& s = state();
  std::unique_lock lock(s.mutex);
  if (!s.started) startComputeThread();
  s.started = true;
  s.queue.push_back({owner, std::move(job)});
  s.queued = s.queue.size();
  lock.unlock();
  s.jobQueued.notify_one();
}

void cancelJobs(const void* owner) {
  State& s = state();
  std::unique_lock lock(s.mutex);
  s.queue.remove_if([&](const Job& job) { return job.owner == owner; });
  s.queued = s.queue.size();
  s.jobEnded.wait(lock, [&] { return s.runningFor != owner; });
}

}  // namespace rankwise
