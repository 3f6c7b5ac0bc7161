// The thread count, and the one way that kernels go parallel.
#pragma once

#include <omp.h>

#include <algorithm>
#include <cstddef>
#include <exception>

#include "runtime/team.h"
#include "runtime/tuning.h"

namespace rankwise {

// 0 until JavaScript, which knows the container's limits, has set it.
int threadCount();
// It is held to what OpenMP will grant.
void setThreadCount(int count);

inline int threadsFor(double shares) {
  return shares < 2 || omp_in_parallel() ? 1 : static_cast<int>(std::min<double>(omp_get_max_threads(), shares));
}
inline int threadsForEntries(double entries) { return threadsFor(entries / tuning::entriesPerThread); }
inline int threadsForFlops(double flops) { return threadsFor(flops / tuning::flopsPerThread); }

// Sets how many threads this thread's kernels and BLAS calls use, until the end of the scope.
class ThreadLimit {
 public:
  explicit ThreadLimit(int count) : before_(omp_get_max_threads()), changes_(count != before_) {
    if (changes_) omp_set_num_threads(count);
  }
  ~ThreadLimit() {
    if (changes_) omp_set_num_threads(before_);
  }
  ThreadLimit(const ThreadLimit&) = delete;
  ThreadLimit& operator=(const ThreadLimit&) = delete;

 private:
  int before_;
  bool changes_;
};

// libgomp ends the process if it cannot start a thread. This starts the caller's team if it is not yet that
// large, and throws std::bad_alloc if there is no room.
void requireTeam(int count);

// The same for the team of the next BLAS call, and for the table that OpenBLAS allocates to share out work.
void requireBlasTeam();

// Runs body(0) … body(parts − 1), which must not wait for one another. BLAS calls made inside are serial.
template <class F>
void inParallel(int parts, F body) {
  if (parts == 1) {
    const ThreadLimit serial(1);
    return body(0);
  }
  requireTeam(parts);
  const IndependentParts independent;
  std::exception_ptr failure;
#pragma omp parallel for num_threads(parts) schedule(static, 1)
  for (int part = 0; part < parts; part++) {
    try {
      body(part);
    } catch (...) {
#pragma omp critical
      failure = std::current_exception();
    }
  }
  if (failure) std::rethrow_exception(failure);
}

struct Range {
  ptrdiff_t begin, end;
  ptrdiff_t size() const { return end - begin; }
};

// The part-th of `parts` near-equal pieces of [0, count), cut at multiples of `grain`.
inline Range share(ptrdiff_t count, int part, int parts, ptrdiff_t grain = 1) {
  const ptrdiff_t grains = (count + grain - 1) / grain;
  return {std::min(count, grains * part / parts * grain), std::min(count, grains * (part + 1) / parts * grain)};
}

// Runs body(range) on each non-empty share of [0, count).
template <class F>
void splitRange(ptrdiff_t count, int parts, ptrdiff_t grain, F body) {
  inParallel(parts, [&](int part) {
    const Range range = parts == 1 ? Range{0, count} : share(count, part, parts, grain);
    if (range.size() > 0) body(range);
  });
}

// Runs body(piece) on consecutive pieces of `range`, each at most `size` long.
template <class F>
void forPieces(Range range, ptrdiff_t size, F body) {
  for (ptrdiff_t begin = range.begin; begin < range.end; begin += size) {
    body(Range{begin, std::min(range.end, begin + size)});
  }
}

}  // namespace rankwise
