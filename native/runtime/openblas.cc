#include "runtime/openblas.h"

#include <strings.h>
#if defined(__linux__) && defined(__aarch64__)
#include <sys/auxv.h>
#endif

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <cstring>
#include <initializer_list>
#include <mutex>
#include <string>
#include <vector>

#include "kernels/fortran.h"
#include "runtime/compute.h"
#include "runtime/simd.h"

// These are OpenBLAS's internals, which can be reached only in the archive that we link ourselves.
#ifdef RANKWISE_OWN_OPENBLAS
extern "C" {
void gotoblas_dynamic_init();
void gotoblas_dynamic_quit();
void* blas_memory_alloc(int);
void blas_memory_free(void*);
}
#endif

namespace rankwise {

namespace {

// It guards the choice of kernel, and the static buffer that openblas_get_config writes to.
std::mutex choice;

bool canRunKernel(const char* kernel) {
  [[maybe_unused]] const auto isAmong = [&](std::initializer_list<const char*> names) {
    return std::any_of(names.begin(), names.end(),
                       [&](const char* name) { return strncasecmp(kernel, name, std::strlen(name)) == 0; });
  };
#if defined(__x86_64__)
  if (isAmong({"SkylakeX", "Cooperlake", "Sapphire"})) return widestSimd() == Simd::avx512;
  if (isAmong({"Haswell", "Zen"})) return widestSimd() != Simd::portable;
  __builtin_cpu_init();
  if (isAmong({"Sandybridge"})) return __builtin_cpu_supports("avx") != 0;
  if (isAmong({"Bulldozer", "Piledriver", "Steamroller", "Excavator"})) return __builtin_cpu_supports("fma4") != 0;
  // These use 3DNow!, which no CPU has had since. One that has it gets such a kernel unasked.
  if (isAmong({"Opteron", "Athlon"})) return false;
#elif defined(__linux__) && defined(__aarch64__)
  if (isAmong({"armv8sve", "armv9", "neoversev", "neoversen2", "a64fx"})) return (getauxval(AT_HWCAP) & HWCAP_SVE) != 0;
#endif
  return true;
}

}  // namespace

const char* vettedSetting(const char* variable, const char* value) {
  if (std::strcmp(variable, "OPENBLAS_CORETYPE") == 0) return canRunKernel(value) ? value : nullptr;
  if (std::strcmp(variable, "OPENBLAS_L2_SIZE") != 0) return value;
  // It sizes blocks that must fit OpenBLAS's buffer, and not be empty. It is not simply hidden, since it may have been
  // set because OpenBLAS cannot find the size itself.
  const long kilobytes = std::strtol(value, nullptr, 10);
  return kilobytes == 0 ? value : kilobytes < 256 ? "256" : kilobytes > 2048 ? "2048" : value;
}

BlasFacts describeBlas() {
  const std::lock_guard lock(choice);
  return {openblas_get_config(), openblas_get_corename()};
}

bool matchBlasKernel() {
#if defined(RANKWISE_OWN_OPENBLAS) && defined(__x86_64__)
  // NOLINTBEGIN(concurrency-mt-unsafe): the variable is OpenBLAS's only switch, and is set just for this call.
  const Turn turn;
  const std::lock_guard lock(choice);
  if (std::getenv("OPENBLAS_CORETYPE") != nullptr) return false;
  const Simd simd = currentSimd();
  setenv("OPENBLAS_CORETYPE", simd == Simd::avx512 ? "SkylakeX" : simd == Simd::avx2 ? "Haswell" : "Prescott", 1);
  gotoblas_dynamic_quit();
  gotoblas_dynamic_init();
  unsetenv("OPENBLAS_CORETYPE");
  // NOLINTEND(concurrency-mt-unsafe)
  return true;
#else
  return false;
#endif
}

void reserveBlasBuffers([[maybe_unused]] int threads) {
#ifdef RANKWISE_OWN_OPENBLAS
  constexpr Index bufferBytes = Index{129} << 20;
  static std::atomic<int> reserved{0};
  // Its pool has two buffers for each of maxThreads, and its own team holds half of them.
  const int wanted = std::min(threads + 1, tuning::maxThreads / 2);
  if (wanted <= reserved) return;
  const Turn turn;
  for (std::vector<Scratch<char>> room; static_cast<int>(room.size()) < wanted - reserved;)
    room.emplace_back(bufferBytes);
  std::vector<void*> buffers(wanted);
  for (void*& buffer : buffers) buffer = blas_memory_alloc(0);
  for (void* buffer : buffers) blas_memory_free(buffer);
  reserved = wanted;
#endif
}

}  // namespace rankwise
