#include "runtime/process.h"

#ifdef _WIN32
#include <windows.h>
#else
#include <dlfcn.h>
#endif
#include <omp.h>

#include <atomic>
#include <cstdlib>
#include <mutex>

#include "runtime/tuning.h"

namespace rankwise {
namespace {

std::atomic<int> exitStatus{EXIT_FAILURE};

// Node unloads an addon with the last Worker that used it, but our threads live on.
void stayLoaded() {
#ifdef _WIN32
  HMODULE self = nullptr;
  GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_PIN | GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS,
                     reinterpret_cast<LPCWSTR>(&exitStatus), &self);
#else
  Dl_info self{};
  if (dladdr(&exitStatus, &self) != 0) dlopen(self.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
#endif
}

// libgomp has no such calls. See libgomp.cc for glibc, and scripts/release/thread-stacks.c for musl. On Windows its
// threads have the program's own stack size, and never spin.
void fitTeams() {
#ifdef KMP_VERSION_MAJOR
  // NOLINTNEXTLINE(concurrency-mt-unsafe): nothing of ours sets these.
  if (!std::getenv("OMP_WAIT_POLICY") && !std::getenv("KMP_BLOCKTIME")) kmp_set_defaults(tuning::llvmSpinSetting);
  if (kmp_get_stacksize_s() < tuning::leastTeamStack) kmp_set_stacksize_s(tuning::leastTeamStack);
#endif
}

}  // namespace

void prepareProcess() {
  static std::once_flag once;
  std::call_once(once, [] {
    stayLoaded();
    fitTeams();
  });
}

void noteExitStatus(int status) { exitStatus = status; }

#if defined(_WIN32)

// Windows ends the other threads before it runs a library's handlers, so there is nothing to wait for, and a lock that
// one of them held would never be released.
bool beforeExit(void (*)(int)) { return true; }
bool needsExitStatus() { return false; }

#elif defined(__GLIBC__)

bool beforeExit(void (*handler)(int)) {
  static const auto kept = handler;
  return on_exit([](int status, void*) { kept(status); }, nullptr) == 0;
}
bool needsExitStatus() { return false; }

#else

bool beforeExit(void (*handler)(int)) {
  static const auto kept = handler;
  return std::atexit([] { kept(exitStatus); }) == 0;
}
bool needsExitStatus() { return true; }

#endif

}  // namespace rankwise
