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

bool isAmong(const char* kernel, std::initializer_list<const char*> names) {
  return std::any_of(names.begin(), names.end(),
                     [&](const char* name) { return strncasecmp(kernel, name, std::strlen(name)) == 0; });
}

bool needsAvx512(const char* kernel) { return isAmong(kernel, {"SkylakeX", "Cooperlake", "Sapphire"}); }

bool canRunKernel([[maybe_unused]] const char* kernel) {
#if defined(__x86_64__)
  if (needsAvx512(kernel)) return cpu().avx512;
  if (isAmong(kernel, {"Haswell", "Zen"})) return cpu().avx2;
  if (isAmong(kernel, {"Sandybridge"})) return cpu().avx;
  if (isAmong(kernel, {"Bulldozer", "Piledriver", "Steamroller", "Excavator"})) return cpu().fma4;
  // These use 3DNow!, which no CPU has had since. One that has it gets such a kernel unasked.
  if (isAmong(kernel, {"Opteron", "Athlon"})) return false;
#elif defined(__linux__) && defined(__aarch64__)
  // HWCAP_SVE, which is newer than the headers of the oldest glibc that we allow.
  constexpr unsigned sve = 1U << 22;
  if (isAmong(kernel, {"armv8sve", "armv9", "neoversev", "neoversen2", "a64fx"}))
    return (getauxval(AT_HWCAP) & sve) != 0;
#endif
  return true;
}

// On an AMD CPU with AVX-512 and 1 MB of L2, OpenBLAS 0.3.34 doubles the depth of its blocks for every kernel. That
// overruns a buffer that the AVX2 kernel keeps on the stack.
bool largeBlocksOverrun() {
  const char* const kernel = std::getenv("OPENBLAS_CORETYPE");  // NOLINT(concurrency-mt-unsafe): OpenBLAS reads it too.
  return cpu().isAmd && !(cpu().avx512 && (kernel == nullptr || needsAvx512(kernel)));
}

// It is OpenBLAS's only switch, and is set just for one call. An empty name removes it.
[[maybe_unused]] void setKernelVariable(const char* kernel) {
#ifdef _WIN32
  _putenv_s("OPENBLAS_CORETYPE", kernel);
#else
  // NOLINTNEXTLINE(concurrency-mt-unsafe)
  *kernel == 0 ? unsetenv("OPENBLAS_CORETYPE") : setenv("OPENBLAS_CORETYPE", kernel, 1);
#endif
}

}  // namespace

const char* vettedSetting(const char* variable, const char* value) {
  if (std::strcmp(variable, "OPENBLAS_CORETYPE") == 0) return value != nullptr && canRunKernel(value) ? value : nullptr;
  if (std::strcmp(variable, "OPENBLAS_L2_SIZE") != 0) return value;
  // It sizes blocks that must fit OpenBLAS's buffer, and not be empty. It is not simply hidden, since it may have been
  // set because OpenBLAS cannot find the size itself.
  const long kilobytes = value == nullptr ? 0 : std::strtol(value, nullptr, 10);
  if ((kilobytes == 0 || kilobytes == 1024) && largeBlocksOverrun()) return "512";
  return kilobytes == 0 ? value : kilobytes < 256 ? "256" : kilobytes > 2048 ? "2048" : value;
}

BlasFacts describeBlas() {
  const std::lock_guard lock(choice);
  return {openblas_get_config(), openblas_get_corename()};
}

bool matchBlasKernel() {
#if defined(RANKWISE_OWN_OPENBLAS) && defined(__x86_64__)
  const Turn turn;
  const std::lock_guard lock(choice);
  // NOLINTNEXTLINE(concurrency-mt-unsafe): it is changed only under this lock.
  if (std::getenv("OPENBLAS_CORETYPE") != nullptr) return false;
  const Simd simd = currentSimd();
  setKernelVariable(simd == Simd::avx512 ? "SkylakeX" : simd == Simd::avx2 ? "Haswell" : "Prescott");
  gotoblas_dynamic_quit();
  gotoblas_dynamic_init();
  setKernelVariable("");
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
