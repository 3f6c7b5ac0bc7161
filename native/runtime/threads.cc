#include "runtime/threads.h"

#include <atomic>

namespace rankwise {
namespace {

std::atomic<int> configured{0};

}  // namespace

int threadCount() { return configured.load(); }
void setThreadCount(int count) { configured = std::clamp(count, 1, maxThreads); }

}  // namespace rankwise
