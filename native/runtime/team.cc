#include "runtime/team.h"

#include <atomic>
#include <chrono>

#include "runtime/threads.h"

namespace rankwise {
namespace {

thread_local bool partsAreIndependent = false;

#ifdef RANKWISE_WRAPS
using Clock = std::chrono::steady_clock;

// How many threads pay at present. Only a kernel that has the Turn starts a region, so this needs no lock.
class TeamSize {
 public:
  int allowed(Clock::time_point now) {
    if (most_ < tuning::maxThreads && now > changedAt_ + rest_) change(2 * most_, now);
    return most_;
  }

  // `waited` is the time of a region beyond what its longest part accounts for.
  void record(int threads, Clock::duration waited, Clock::time_point now) {
    waited_ += waited;
    const bool isCrowded = waited_ >= tuning::crowdedWait;
    if (isCrowded) {
      // One hiccup costs little, and a crowd that stays is tried ever more seldom.
      const bool isAgain = now < shrunkAt_ + 2 * rest_ + tuning::crowdedWindow;
      rest_ = isAgain ? std::min<Clock::duration>(2 * rest_, tuning::longestShrink) : tuning::shortestShrink;
      shrunkAt_ = now;
      change(threads / 2, now);
    }
    if (!isCrowded && now < windowStart_ + tuning::crowdedWindow) return;
    windowStart_ = now;
    waited_ = {};
  }

 private:
  void change(int most, Clock::time_point now) {
    most_ = most >= threadCount() ? tuning::maxThreads : most;
    changedAt_ = now;
  }

  int most_ = tuning::maxThreads;
  Clock::time_point changedAt_, shrunkAt_, windowStart_;
  Clock::duration rest_{}, waited_{};
} teamSize;

struct Region {
  void (*body)(void*);
  void* data;
  std::atomic<Clock::duration> longest{Clock::duration()};

  // A region of one thread does not count as parallel, so its calls would start teams of their own. The count is set
  // inside it, because a list in OMP_NUM_THREADS sets it on the way in.
  static void runAlone(void* self) {
    const auto& region = *static_cast<Region*>(self);
    omp_set_num_threads(1);
    region.body(region.data);
  }

  static void run(void* self) {
    auto& region = *static_cast<Region*>(self);
    const auto start = Clock::now();
    region.body(region.data);
    const auto took = Clock::now() - start;
    for (auto seen = region.longest.load(); seen < took && !region.longest.compare_exchange_weak(seen, took);) {
    }
  }
};
#endif

}  // namespace

IndependentParts::IndependentParts() : before_(partsAreIndependent) { partsAreIndependent = true; }
IndependentParts::~IndependentParts() { partsAreIndependent = before_; }

}  // namespace rankwise

#ifdef RANKWISE_WRAPS
// NOLINTBEGIN(bugprone-reserved-identifier): the linker's --wrap fixes these names.
extern "C" {
void __real_GOMP_parallel(void (*)(void*), void*, unsigned, unsigned);

// Every parallel region starts here, ours and OpenBLAS's.
void __wrap_GOMP_parallel(void (*body)(void*), void* data, unsigned asked, unsigned flags) {
  using namespace rankwise;
  if (!partsAreIndependent || omp_get_level() > 0) return __real_GOMP_parallel(body, data, asked, flags);
  const auto start = Clock::now();
  const int threads = std::min(asked > 0 ? static_cast<int>(asked) : omp_get_max_threads(), teamSize.allowed(start));
  if (threads == 1) {
    Region alone{body, data};
    return __real_GOMP_parallel(Region::runAlone, &alone, 1, flags);
  }
  Region region{body, data};
  __real_GOMP_parallel(Region::run, &region, threads, flags);
  const auto end = Clock::now();
  // A late start costs a long region little, and the next would lose far more by running on fewer threads.
  const Clock::duration longest = region.longest;
  teamSize.record(threads, std::max(Clock::duration(), end - start - longest - longest / 8), end);
}
}
// NOLINTEND(bugprone-reserved-identifier)
#endif
