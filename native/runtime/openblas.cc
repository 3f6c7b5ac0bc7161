#include "runtime/openblas.h"

#include <atomic>
#include <cstdlib>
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

}  // namespace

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
