#include "runtime/simd.h"

#include <atomic>

namespace rankwise {

Simd widestSimd() {
#if defined(__x86_64__)
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return Simd::portable;
  const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                      __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
  return avx512 ? Simd::avx512 : Simd::avx2;
#else
  return Simd::portable;
#endif
}

static std::atomic<Simd> selected{widestSimd()};

Simd currentSimd() { return selected.load(std::memory_order_relaxed); }

bool isIntel() {
#if defined(__x86_64__)
  return __builtin_cpu_is("intel") != 0;
#else
  return false;
#endif
}

const char* simdName(Simd simd) { return simd == Simd::avx512 ? "avx512" : simd == Simd::avx2 ? "avx2" : "portable"; }

bool selectSimd(const std::string& name) {
  for (const Simd simd : {Simd::portable, Simd::avx2, Simd::avx512}) {
    if (name == simdName(simd) && simd <= widestSimd()) {
      selected = simd;
      return true;
    }
  }
  return false;
}

}  // namespace rankwise
