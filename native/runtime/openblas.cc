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

void fitBlasKernel() {
#if defined(RANKWISE_OWN_OPENBLAS) && defined(__x86_64__)
  // NOLINTBEGIN(concurrency-mt-unsafe): the variable is OpenBLAS's only switch, and is set just for this call.
  static std::once_flag once;
  std::call_once(once, [] {
    const std::string kernel = openblas_get_corename();
    const bool outdated = kernel == "Prescott" || kernel == "Katmai" || kernel == "Barcelona" || kernel == "Unknown";
    if (!outdated || currentSimd() == Simd::portable || std::getenv("OPENBLAS_CORETYPE") != nullptr) return;
    setenv("OPENBLAS_CORETYPE", currentSimd() == Simd::avx512 ? "SkylakeX" : "Haswell", 1);
    gotoblas_dynamic_quit();
    gotoblas_dynamic_init();
    unsetenv("OPENBLAS_CORETYPE");
  });
  // NOLINTEND(concurrency-mt-unsafe)
#endif
}

void reserveBlasBuffers([[maybe_unused]] int threads) {
#ifdef RANKWISE_OWN_OPENBLAS
  constexpr Index bufferBytes = Index{129} << 20;
  static std::atomic<int> reserved{0};
  // Its pool has two buffers for each of maxThreads, and its own team holds half of them.
  const int wanted = std::min(threads + 1, maxThreads / 2);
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
