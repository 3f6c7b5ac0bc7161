// Decimal numbers to doubles, with no locale and no library call.
//
// What is returned is correctly rounded. A number whose rounding is in doubt, or that is not a normal double, is
// declined.
#pragma once

#include <array>
#include <cstdint>
#include <cstring>

namespace rankwise::decimal {

using Byte = const uint8_t;
using Wide = unsigned __int128;

// Any 19 digits fit in 64 bits.
constexpr int mostDigits = 19;
// Outside these powers of ten, no such digits make a normal double.
constexpr int leastPower = -326, greatestPower = 308;
// A double holds these powers exactly.
constexpr std::array<double, 23> exactPowers{1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                             1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

// (high + low/2⁶⁴)·2^exponent, with the top bit of `high` set.
struct Power {
  uint64_t high, low;
  int exponent;
};

// Each step from one power to the next keeps 122 bits, so all are within 2⁻¹¹³ of the truth.
inline constexpr auto powersOfTen = [] {
  std::array<Power, greatestPower - leastPower + 1> table{};
  for (const int step : {1, -1}) {
    Wide bits = Wide{1} << 127;
    int exponent = -63;
    for (int power = 0; power >= leastPower && power <= greatestPower; power += step) {
      table[power - leastPower] = {static_cast<uint64_t>(bits >> 64), static_cast<uint64_t>(bits), exponent};
      bits = step > 0 ? (bits >> 4) * 10 : bits / 10;
      if (step > 0) exponent += 4;
      for (; bits >> 127 == 0; exponent--) bits <<= 1;
    }
  }
  return table;
}();

// digits·10^power, from the leading 128 bits of the product. If `isCut`, the true digits may be larger by up to 1.
inline bool roundProduct(uint64_t digits, int64_t power, bool isCut, double& value) {
  if (power < leastPower || power > greatestPower) return false;
  const Power& ten = powersOfTen[power - leastPower];
  const int zeros = __builtin_clzll(digits);
  const Wide factor = digits << zeros;
  const Wide product = factor * ten.high + (factor * ten.low >> 64);
  // What follows is as likely one way as the other, and so is done without branches.
  const auto high = static_cast<uint64_t>(product >> 64), low = static_cast<uint64_t>(product);
  const auto spare = static_cast<int>(~high >> 63);
  // The 64 bits below the mantissa's 53.
  const uint64_t dropped = high << (53 + spare) | low >> (11 - spare);
  // The table's error moves those by under 2⁶. A unit in the last of 19 digits is under 2⁻⁵⁹ of the product.
  const uint64_t half = uint64_t{1} << 63, doubt = uint64_t{1} << (isCut ? 58 : 9);
  if (dropped - half + doubt <= 2 * doubt) return false;
  const uint64_t mantissa = (high >> (11 - spare)) + (dropped >> 63);
  const int biased = ten.exponent - zeros - spare + 127 + 1023;
  if (biased < 1 || biased > 2045) return false;
  // The mantissa's leading bit, and any carry from its rounding, go into the exponent.
  const uint64_t bits = (static_cast<uint64_t>(biased - 1) << 52) + mantissa;
  std::memcpy(&value, &bits, sizeof value);
  return true;
}

inline bool isDigit(uint8_t byte) { return static_cast<uint8_t>(byte - '0') < 10; }

// Appends a run of digits to `digits`, modulo 2⁶⁴, and returns its end.
inline Byte* appendDigits(Byte* at, Byte* end, uint64_t& digits) {
  for (; at < end && isDigit(*at); at++) digits = 10 * digits + (*at - '0');
  return at;
}

// The same, eight bytes at a time, which pays for the long runs after a decimal mark. Every target is little-endian.
inline Byte* appendManyDigits(Byte* at, Byte* end, uint64_t& digits) {
  constexpr uint64_t eachByte = 0x0101010101010101;
  static constexpr std::array<uint64_t, 9> shifts{1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000};
  // Joins neighbours into pairs, fours and an eight.
  const auto valueOf = [](uint64_t word) {
    word = (word * 10 + (word >> 8)) & 0x00ff00ff00ff00ff;
    word = (word * 100 + (word >> 16)) & 0x0000ffff0000ffff;
    return (word * 10000 + (word >> 32)) & 0xffffffff;
  };
  for (; end - at >= 8; at += 8) {
    uint64_t word = 0;
    std::memcpy(&word, at, sizeof word);
    word ^= '0' * eachByte;
    const uint64_t others = (word | (word + (0x80 - 10) * eachByte)) & 0x80 * eachByte;
    if (others != 0) {
      const int count = __builtin_ctzll(others) / 8;
      if (count > 0) digits = digits * shifts[count] + valueOf(word << (64 - 8 * count));
      return at + count;
    }
    digits = digits * shifts[8] + valueOf(word);
  }
  return appendDigits(at, end, digits);
}

// Puts the first 19 significant digits into `digits`, and returns how many follow them.
inline int64_t leadingDigits(Byte* at, Byte* end, uint64_t& digits) {
  constexpr uint64_t leastWithAllDigits = 1000000000000000000;
  int64_t cut = 0;
  for (digits = 0; at < end; at++) {
    if (!isDigit(*at)) continue;
    if (digits < leastWithAllDigits) digits = 10 * digits + (*at - '0');
    else cut++;
  }
  return cut;
}

inline Byte* afterSign(Byte* at, Byte* end) { return at + (at < end && (*at == '-') | (*at == '+') ? 1 : 0); }

// Adds the exponent that follows an e to `power`. Returns its end, or null if there is none.
inline Byte* readExponent(Byte* sign, Byte* end, int64_t& power) {
  Byte* const first = afterSign(sign, end);
  uint64_t size = 0;
  Byte* const at = appendDigits(first, end, size);
  if (at == first || at - first > 4) return nullptr;
  power += *sign == '-' ? -static_cast<int64_t>(size) : static_cast<int64_t>(size);
  return at;
}

// Signs come at random, so a branch on them would be mispredicted. GCC makes one of any product with ±1.
inline double withSign(double value, uint64_t isNegative) {
  uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  bits |= isNegative << 63;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

// Reads a number like -1.5e3, with the byte `mark` for its point. Returns its end, or null if there is none to be sure
// of.
[[gnu::always_inline]] inline Byte* scan(Byte* start, Byte* end, int mark, double& value) {
  Byte* const first = afterSign(start, end);
  uint64_t digits = 0;
  Byte* at = appendDigits(first, end, digits);
  int64_t count = at - first, power = 0;
  if (at < end && *at == mark) {
    Byte* const fraction = at + 1;
    at = appendManyDigits(fraction, end, digits);
    power = fraction - at;
    count -= power;
  }
  if (count == 0) return nullptr;
  const int64_t cut = count > mostDigits ? leadingDigits(first, at, digits) : 0;
  power += cut;

  if (at < end && (*at | ' ') == 'e') at = readExponent(at + 1, end, power);
  if (at == nullptr) return nullptr;

  // One operation on exact operands rounds correctly.
  if (digits >> 53 == 0 && power <= 0 && power >= -22) {
    value = static_cast<double>(static_cast<int64_t>(digits)) / exactPowers[-power];
  } else if (digits == 0) {
    value = 0;
  } else if (!roundProduct(digits, power, cut > 0, value)) {
    return nullptr;
  }
  value = withSign(value, *start == '-');
  return at;
}

}  // namespace rankwise::decimal
