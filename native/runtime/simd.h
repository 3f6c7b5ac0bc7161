// Run-time choice among the AVX-512, AVX2 and portable builds of our own kernels.
//
// A kernel is written once, as a generic lambda over an instruction-set tag. withSimd inlines it,
// and all that it calls, into a function compiled for that set. Call withSimd inside a parallel
// region, not around one: OpenMP's outlined body would lose the target.
#pragma once

#if defined(__x86_64__)
#include <immintrin.h>
#endif

#include <cstddef>
#include <cstring>
#include <string>
#include <utility>

namespace rankwise {

enum class Simd { portable, avx2, avx512 };

// What an x86-64 CPU is, and what it can run under this system. On any other CPU all are false.
struct Cpu {
  bool isIntel, isAmd, avx, fma4, avx2, avx512;
};
const Cpu& cpu();

Simd widestSimd();
Simd currentSimd();
const char* simdName(Simd simd);
// Returns false if this CPU cannot run the named path.
bool selectSimd(const std::string& name);

template <int Bytes, int Registers>
struct Isa {
  static constexpr int bytes = Bytes;
  static constexpr int registers = Registers;
};

#if defined(__x86_64__)
// On macOS these are less strictly aligned than __m512 and __m256.
using Floats16 __attribute__((vector_size(64))) = float;
using Floats8 __attribute__((vector_size(32))) = float;

// Sixteen bytes in every part of a vector. Written without intrinsics, this load would be followed by shuffles.
__attribute__((target("avx512f"))) inline void repeatInto(Floats16& v, const void* p) {
  v = _mm512_maskz_broadcast_f32x4(0xffff, _mm_loadu_ps(static_cast<const float*>(p)));
}
__attribute__((target("avx"))) inline void repeatInto(Floats8& v, const void* p) {
  const __m128 part = _mm_loadu_ps(static_cast<const float*>(p));
  v = _mm256_set_m128(part, part);
}
#endif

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

  // The first Group entries at p, over and over. They are one entry, or sixteen bytes.
  template <int Group>
  static auto repeat(const T* p) {
    if constexpr (Group == 1) {
      return *p;
    } else if constexpr (Group == count) {
      return load(p);
    } else {
      typename Lanes<float, Set>::Vector v;
      repeatInto(v, p);
      return reinterpret_cast<Vector>(v);
    }
  }

  // Of all lanes, by halves.
  static T sum(Vector v) {
    if constexpr (count == 2) {
      return v[0] + v[1];
    } else {
      using Half = Lanes<T, Isa<Set::bytes / 2, Set::registers>>;
      return Half::sum(Half::from(v, std::make_index_sequence<count / 2>{}, 0) +
                       Half::from(v, std::make_index_sequence<count / 2>{}, count / 2));
    }
  }
  template <class Wider, size_t... I>
  static Vector from(Wider v, std::index_sequence<I...>, int first) {
    return Vector{v[first + I]...};
  }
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

template <class T>
ptrdiff_t lanesOf(Simd simd) {
  ptrdiff_t count = 0;
  withSimd(simd, [&](auto set) { count = Lanes<T, decltype(set)>::count; });
  return count;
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
