// The process's one compute thread, and the lock under which heavy kernels take turns.
#pragma once

#include <functional>

namespace rankwise {

// Held for the length of a heavy kernel, with the configured number of threads. Waiters are served
// in order of arrival. It keeps kernels from overlapping in OpenBLAS or in FFTW's planner.
class Turn {
 public:
  Turn();
  ~Turn();
  Turn(const Turn&) = delete;
  Turn& operator=(const Turn&) = delete;
};

// Queues `job`, which must not throw, to run under a Turn on the compute thread.
void enqueue(const void* owner, std::function<void()> job);

// Drops the owner's queued jobs and waits for the one that is running, if it is theirs.
void cancelJobs(const void* owner);

// Polls `done` for tuning::watchTime at most, which spares waking a thread for a short kernel.
// After a watch that lost its core to other work, it returns at once for a while.
void watchFor(const std::function<bool()>& done);

}  // namespace rankwise
