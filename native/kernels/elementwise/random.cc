#include "kernels/elementwise/random.h"

#include <array>
#include <cmath>

namespace rankwise {
namespace {

using Words = std::array<uint32_t, 4>;

Words philox(Key key, Index first, Index second) {
  Words c{static_cast<uint32_t>(first), static_cast<uint32_t>(second), key.purpose, key.draw};
  uint32_t k0 = key.seedLow, k1 = key.seedHigh;
  for (int round = 0; round < 10; round++, k0 += 0x9E3779B9, k1 += 0xBB67AE85) {
    const uint64_t p0 = uint64_t{0xD2511F53} * c[0], p1 = uint64_t{0xCD9E8D57} * c[2];
    c = {static_cast<uint32_t>(p1 >> 32) ^ c[1] ^ k0, static_cast<uint32_t>(p1),
         static_cast<uint32_t>(p0 >> 32) ^ c[3] ^ k1, static_cast<uint32_t>(p0)};
  }
  return c;
}

// Calls write(i, j, words) for rows i … i + 3 of column j, for every fourth i.
template <class F>
void forEachFour(Index rows, Index cols, Key key, F write) {
  const Index groups = (rows + 3) / 4;
  if (groups == 0) return;
  splitRange(groups * cols, threadsForEntries(tuning::randomCost * rows * cols), 1, [&](Range range) {
    Index group = range.begin % groups, j = range.begin / groups;
    for (Index count = range.size(); count > 0; count--) {
      write(4 * group, j, philox(key, group, j));
      if (++group == groups) group = 0, j++;
    }
  });
}

// The Box–Muller transform.
std::array<float, 2> normalPair(uint32_t first, uint32_t second) {
  const float radius = std::sqrt(-2 * std::log((static_cast<float>(first) + 0.5F) * 0x1p-32F));
  const float angle = static_cast<float>(static_cast<int32_t>(second)) * (0x1p-31F * 3.14159265F);
  return {radius * std::cos(angle), radius * std::sin(angle)};
}

}  // namespace

template <class T>
void gaussian(View<T> A, Key key) {
  forEachFour(A.rows, A.cols, key, [&](Index i, Index j, Words w) {
    const std::array<float, 2> pairs[2] = {normalPair(w[0], w[1]), normalPair(w[2], w[3])};
    for (Index l = 0; l < std::min<Index>(4, A.rows - i); l++) A(i + l, j) = pairs[l / 2][l % 2];
  });
}

template <class T>
void randomSigns(View<T> A, Key key) {
  forEachFour(A.rows, A.cols, key, [&](Index i, Index j, Words w) {
    for (Index l = 0; l < std::min<Index>(4, A.rows - i); l++)
      A(i + l, j) = static_cast<T>(1 - 2 * static_cast<int>(w[l] & 1));
  });
}

void randomWords(Span<int32_t> words, Key key) {
  forEachFour(words.size, 1, key, [&](Index i, Index, Words w) {
    for (Index l = 0; l < std::min<Index>(4, words.size - i); l++) words[i + l] = static_cast<int32_t>(w[l]);
  });
}

template <class T>
void sparseSigns(View<T> values, Span<int32_t> rowIndices, Index height, Key key) {
  const Index perColumn = values.rows;
  require(rowIndices.size == values.size(), "sparseSigns: one index per value is needed");
  require(perColumn > 0 && perColumn <= height, "sparseSigns: a column cannot hold that many entries");
  const auto magnitude = static_cast<T>(1 / std::sqrt(perColumn));
  const Scratch<Index> bands(perColumn + 1);
  for (Index band = 0; band <= perColumn; band++) bands[band] = height * band / perColumn;
  forEachFour(perColumn, values.cols, key, [&](Index i, Index j, Words w) {
    for (Index band = i; band < std::min(i + 4, perColumn); band++) {
      const Index word = w[band - i];
      rowIndices[j * perColumn + band] =
          static_cast<int32_t>(bands[band] + (word * (bands[band + 1] - bands[band]) >> 32));
      values(band, j) = static_cast<T>(1 - 2 * (word & 1)) * magnitude;
    }
  });
}

RANKWISE_INSTANTIATE(gaussian);
RANKWISE_INSTANTIATE(randomSigns);
RANKWISE_INSTANTIATE(sparseSigns);

}  // namespace rankwise
