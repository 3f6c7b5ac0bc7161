#include "runtime/simd.h"

#if defined(__x86_64__)
#include <cpuid.h>
#endif

#include <atomic>

namespace rankwise {

// The compilers' own __builtin_cpu_supports needs a runtime library that not every target has.
static Cpu askCpu() {
  Cpu found{};
#if defined(__x86_64__)
  struct Leaf {
    unsigned a = 0, b = 0, c = 0, d = 0;
    explicit Leaf(unsigned number) { __get_cpuid_count(number, 0, &a, &b, &c, &d); }
  };
  const auto hasAll = [](unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; };
  const Leaf vendor(0), basic(1), extended(7), amds(0x80000001);
  found.isIntel = vendor.b == signature_INTEL_ebx;
  found.isAmd = vendor.b == signature_AMD_ebx;
  if (!hasAll(basic.c, bit_OSXSAVE | bit_AVX)) return found;
  // The registers that the system saves for a thread.
  unsigned saved = 0;
  __asm__ volatile("xgetbv" : "=a"(saved) : "c"(0) : "edx");
  found.avx = hasAll(saved, 0x06);
  found.fma4 = found.avx && hasAll(amds.c, bit_FMA4);
  found.avx2 = found.avx && hasAll(basic.c, bit_FMA) && hasAll(extended.b, bit_AVX2);
  found.avx512 =
      found.avx2 && hasAll(saved, 0xe0) && hasAll(extended.b, bit_AVX512F | bit_AVX512DQ | bit_AVX512VL | bit_AVX512BW);
#endif
  return found;
}

const Cpu& cpu() {
  static const Cpu found = askCpu();
  return found;
}

Simd widestSimd() { return cpu().avx512 ? Simd::avx512 : cpu().avx2 ? Simd::avx2 : Simd::portable; }

static std::atomic<Simd> selected{widestSimd()};

Simd currentSimd() { return selected.load(std::memory_order_relaxed); }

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
