#include "runtime/threads.h"

#include <atomic>
#include <new>
#include <thread>
#include <vector>

#include "runtime/memory.h"

namespace rankwise {
namespace {

std::atomic<int> configured{0};

// A thread keeps its stack until it is joined.
bool canStartThreads(int count) {
  std::vector<std::thread> trial;
  trial.reserve(count);
  bool started = true;
  try {
    for (int i = 0; i < count; i++) trial.emplace_back([] {});
  } catch (const std::exception&) {
    started = false;
  }
  for (std::thread& thread : trial) thread.join();
  return started;
}

}  // namespace

int threadCount() { return configured.load(); }

void setThreadCount(int count) {
  const int granted = omp_get_max_active_levels() == 0 ? 1 : std::min(omp_get_thread_limit(), tuning::maxThreads);
  configured = std::clamp(count, 1, granted);
}

void requireTeam(int count) {
  thread_local int largest = 1;
  if (count <= largest) return;
  if (!canStartThreads(count - largest)) throw std::bad_alloc();
  largest = count;
  // The barrier keeps the compiler from dropping the region.
#pragma omp parallel num_threads(count)
  {
#pragma omp barrier
  }
}

void requireBlasTeam() {
  const int count = threadsFor(tuning::maxThreads);
  if (count == 1) return;
  requireTeam(count);
  const Scratch<char> room(3 << 19);
}

}  // namespace rankwise
