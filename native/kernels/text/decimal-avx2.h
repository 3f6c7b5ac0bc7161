// The usual decimal numbers, with no loop over their digits.
#pragma once

#include "kernels/text/decimal.h"
#include "runtime/simd.h"

namespace rankwise::decimal {

// So many bytes before and after the start of a number must be readable.
constexpr int margin = 40;

#if defined(__x86_64__)
// NOLINTBEGIN(portability-simd-intrinsics): the products of neighbouring bytes have no portable form.

// The 32 bytes from `count` on mask the last `count` bytes of a vector.
inline constexpr auto tailMasks = [] {
  std::array<uint8_t, 64> masks{};
  for (size_t k = 32; k < masks.size(); k++) masks[k] = 0xff;
  return masks;
}();

inline constexpr auto inversePowers = [] {
  std::array<double, exactPowers.size()> inverses{};
  for (size_t k = 0; k < inverses.size(); k++) inverses[k] = 1 / exactPowers[k];
  return inverses;
}();

__attribute__((target("avx2,fma"))) inline __m256i vectorAt(Byte* at) {
  return _mm256_loadu_si256(reinterpret_cast<const __m256i*>(at));
}

// digits/10^places with a correction from the remainder, which is good to 100 bits. False if a tie may be that near.
__attribute__((target("avx2,fma"))) inline bool roundQuotient(int64_t digits, uint64_t places, double& value) {
  const auto high = static_cast<double>(digits), low = static_cast<double>(digits - static_cast<int64_t>(high));
  const double quotient = high * inversePowers[places];
  const double correction = (__builtin_fma(-quotient, exactPowers[places], high) + low) * inversePowers[places];
  value = quotient + __builtin_fma(quotient, 0x1p-80, correction);
  return value <= quotient + __builtin_fma(quotient, -0x1p-80, correction);
}

// As `scan`, for a number that has no plus sign, and whose digits end within 31 bytes and make less than 9·10¹⁸.
__attribute__((target("avx2,fma"))) inline Byte* scanUsual(Byte* start, Byte* end, int mark, double& value) {
  const __m256i zeros = _mm256_set1_epi8('0');
  const uint64_t sign = *start == '-';
  // The next number waits for the end of this one and for nothing else, so that is found in the fewest steps.
  const __m256i text = vectorAt(start), marks = _mm256_cmpeq_epi8(text, _mm256_set1_epi8(static_cast<char>(mark)));
  const __m256i inner = _mm256_or_si256(marks, _mm256_cmpeq_epi8(text, _mm256_set1_epi8('-')));
  const __m256i others = _mm256_adds_epu8(_mm256_xor_si256(text, zeros), _mm256_set1_epi8(0x80 - 10));
  const uint32_t ends = _mm256_movemask_epi8(_mm256_andnot_si256(inner, others));
  if (ends == 0) return nullptr;
  const uint64_t length = __builtin_ctz(ends);
  // The digits are put at the end of a vector, where those before a mark move up by one.
  __m256i bytes = vectorAt(start + length - 32);
  uint64_t count = length - sign, places = 0;
  const uint32_t inside = (_mm256_movemask_epi8(inner) ^ sign) & (ends - 1) & ~ends;
  if (inside != 0) {
    const uint64_t stop = __builtin_ctz(inside);
    if (start[stop] != mark || (inside & (inside - 1)) != 0) return nullptr;
    places = length - stop - 1;
    count--;
    bytes = _mm256_blendv_epi8(vectorAt(start + length - 33), bytes, vectorAt(&tailMasks[places]));
  }
  if (count == 0) return nullptr;
  bytes = _mm256_and_si256(_mm256_xor_si256(bytes, zeros), vectorAt(&tailMasks[count]));
  // Each product joins neighbours: into pairs, fours and eights.
  const __m256i pairs = _mm256_maddubs_epi16(bytes, _mm256_set1_epi16(1 << 8 | 10));
  const __m256i fours = _mm256_madd_epi16(pairs, _mm256_set1_epi32(1 << 16 | 100));
  const __m128i packed = _mm_packus_epi32(_mm256_castsi256_si128(fours), _mm256_extracti128_si256(fours, 1));
  const __m128i eights = _mm_madd_epi16(packed, _mm_set1_epi32(1 << 16 | 10000));
  const __m128i halves = _mm_add_epi64(_mm_mul_epu32(eights, _mm_set1_epi64x(100000000)), _mm_srli_epi64(eights, 32));
  int64_t digits = _mm_extract_epi64(halves, 1);
  if (count > 16) {
    const int64_t leading = _mm_cvtsi128_si64(halves);
    if (leading >= 900) return nullptr;
    digits += leading * 10000000000000000;
  }

  Byte* at = start + length;
  if (__builtin_expect((*at | ' ') == 'e', 0)) {
    int64_t power = 0;
    at = readExponent(at + 1, end, power);
    places -= power;
    if (at == nullptr) return nullptr;
  }
  if (places >= exactPowers.size()) return nullptr;
  if (count < 16) value = static_cast<double>(digits) / exactPowers[places];
  else if (!roundQuotient(digits, places, value)) return nullptr;
  value = withSign(value, sign);
  return at;
}

// NOLINTEND(portability-simd-intrinsics)
#else
inline Byte* scanUsual(Byte*, Byte*, int, double&) { return nullptr; }
#endif

}  // namespace rankwise::decimal
