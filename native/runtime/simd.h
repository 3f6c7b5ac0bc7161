// Run-time choice among the AVX-512, AVX2 and portable builds of our own kernels.
//
// A kernel is written once, as a generic lambda over an instruction-set tag. withSimd inlines it,
// and all that it calls, into a function compiled for that set. Call withSimd inside a parallel
// region, not around one: OpenMP's outlined body would lose the target.
#pragma once

#include <cstddef>
#include <cstring>
#include <string>

namespace rankwise {

enum class Simd { portable, avx2, avx512 };

Simd currentSimd();
const char* simdName(Simd simd);
// Returns false if this CPU cannot run the named path.
bool selectSimd(const std::string& name);

template <int Bytes, int Registers>
struct Isa {
  static constexpr int bytes = Bytes;
  static constexpr int registers = Registers;
};

template <class T, class Set>
struct Lanes {
  static constexpr int count = Set::bytes / sizeof(T);
  using Vector __attribute__((vector_size(Set::bytes))) = T;

  static Vector load(const T* p) {
    Vector v;
    std::memcpy(&v, p, sizeof v);
    return v;
  }
  static void store(T* p, Vector v) { std::memcpy(p, &v, sizeof v); }
};

#if defined(__x86_64__)
template <class F>
__attribute__((target("avx512f,avx512dq,avx512vl,avx512bw,avx2,fma"), flatten)) void onAvx512(F& body) {
  body(Isa<64, 32>{});
}

template <class F>
__attribute__((target("avx2,fma"), flatten)) void onAvx2(F& body) {
  body(Isa<32, 16>{});
}
#endif

template <class F>
__attribute__((flatten, noinline)) void onPortable(F& body) {
  body(Isa<16, 16>{});
}

template <class F>
void withSimd([[maybe_unused]] Simd simd, F body) {
#if defined(__x86_64__)
  if (simd == Simd::avx512) return onAvx512(body);
  if (simd == Simd::avx2) return onAvx2(body);
#endif
  onPortable(body);
}

template <class F>
void withSimd(F body) {
  withSimd(currentSimd(), body);
}

// Calls body with min(value, Max) as a compile-time constant of at least 1.
template <int Max, class F>
void withConstant(ptrdiff_t value, F body) {
  if constexpr (Max > 1) {
    if (value < Max) return withConstant<Max - 1>(value, body);
  }
  body(std::integral_constant<int, Max>{});
}

}  // namespace rankwise
