// A few entries of a long DCT, without the others.
//
// With v the reordering of dct.cc, entry k is the real part of Σₜ exp(−iπk(4t + 1)/2n)·v[t]. For n = pq, the terms
// whose t is r modulo q make an FFT of length p, which fits in cache. Only the sum over r is taken for each entry. Two
// values of r share a complex FFT, as its real and its imaginary part. Its vectors lie across the columns, a layout on
// which FFTW takes three times as long.
#include <cmath>
#include <complex>
#include <vector>

#include "kernels/elementwise/elementwise.h"
#include "kernels/products/dct.h"
#include "runtime/simd.h"

namespace rankwise {
namespace {

using Complex = std::complex<double>;

// exp(−2πi·turns/period)
Complex rootOfUnity(uint64_t turns, uint64_t period) {
  return std::polar(1.0, -2 * M_PI * static_cast<double>(turns % period) / static_cast<double>(period));
}

// Decimation in frequency, in place, on columns whose real parts fill the left half of Z and imaginary parts the right.
template <class T>
class RowwiseFft {
 public:
  // Its length is a divisor of n, and reaches `least` if the factors 2, 3 and 5 allow.
  RowwiseFft(Index n, Index least) {
    for (const int radix : {4, 2, 3, 5}) {
      for (; length_ < least && n % (length_ * radix) == 0; length_ *= radix) radices_.push_back(radix);
    }
    for (Index j = 0; j < length_; j++) roots_.emplace_back(rootOfUnity(j, length_));
  }

  Index length() const { return length_; }

  // Where a frequency is left.
  Index rowOf(Index frequency) const {
    Index row = 0;
    for (const int radix : radices_) row = row * radix + frequency % radix, frequency /= radix;
    return row;
  }

  void transform(View<T> Z, size_t level = 0) const {
    if (level == radices_.size()) return;
    const int radix = radices_[level];
    withSimd([&](auto set) {
      withConstant<5>(radix, [&](auto count) { butterflies<decltype(set), decltype(count)::value>(Z); });
    });
    forPieces({0, Z.rows}, Z.rows / radix, [&](Range rows) { transform(Z.rowsIn(rows), level + 1); });
  }

 private:
  template <class Set, int Radix>
  void butterflies(View<T> Z) const {
    using L = Lanes<T, Set>;
    const Index part = Z.rows / Radix, step = length_ / Z.rows, width = Z.cols / 2;
    for (Index j = 0; j < part; j++) {
      for (Index c = 0; c < width; c += L::count) {
        const auto at = [&](int t) { return Z.data + (j + t * part) * Z.stride + c; };
        typename L::Vector re[Radix], im[Radix];
#pragma GCC unroll 5
        for (int t = 0; t < Radix; t++) re[t] = L::load(at(t)), im[t] = L::load(at(t) + width);
#pragma GCC unroll 5
        for (int s = 0; s < Radix; s++) {
          auto x = re[0], y = im[0];
#pragma GCC unroll 5
          for (int t = 1; t < Radix; t++) {
            const T a = std::cos(2 * M_PI * s * t / Radix), b = -std::sin(2 * M_PI * s * t / Radix);
            if (std::abs(a) > 0.1) x += a * re[t], y += a * im[t];
            if (std::abs(b) > 0.1) x -= b * im[t], y += b * re[t];
          }
          const std::complex<T> w = roots_[s * j * step];
          L::store(at(s), s == 0 ? x : w.real() * x - w.imag() * y);
          L::store(at(s) + width, s == 0 ? y : w.real() * y + w.imag() * x);
        }
      }
    }
  }

  Index length_ = 1;
  std::vector<int> radices_;
  std::vector<std::complex<T>> roots_;
};

// Z ← the terms of diag(signs)·A for this r, with zeros where there are none.
template <class T>
void gatherTerms(View<T> A, const T* signs, Index n, Index r, View<T> Z) {
  const Index q = n / Z.rows;
  const auto rowFor = [&](Index a) {
    const Index t = r + q * a, i = 2 * t < n ? 2 * t : 2 * (n - t) - 1;
    return r < q && a < Z.rows && i < A.rows ? i : -1;
  };
  withSimd([&](auto) {
    for (Index a = 0; a < Z.rows; a++) {
      const Index i = rowFor(a);
      const T* const later = A.at(std::max<Index>(0, rowFor(a + tuning::dctLookahead)), 0);
      for (Index j = 0; j < A.cols; j += lineEntries<T>) __builtin_prefetch(later + j);
      __builtin_prefetch(later + A.cols - 1);
      const T sign = i < 0 ? 0 : signs[i], *const x = A.at(std::max<Index>(0, i), 0);
      T* const z = Z.at(a, 0);
#pragma omp simd
      for (Index j = 0; j < A.cols; j++) z[j] = sign * x[j];
    }
  });
}

// An entry of the DCT, as r goes by.
struct Entry {
  Index k, own, opposite;
  // exp(−iπk(4r + 1)/2n), and what takes that to the next r.
  Complex twiddle, step;
};

// The twiddles are formed afresh after this many steps, before their rounding adds up.
constexpr Index freshTwiddles = 8;

// sums ← the entries, for a row-major A that fits in half of Z.
template <class T>
void sampleColumns(View<T> A, const T* signs, Index n, const RowwiseFft<T>& fft, std::vector<Entry>& entries, View<T> Z,
                   View<T> sums) {
  const Index width = Z.cols / 2;
  fill(Z, 0, 0);
  fill(sums, 0, 0);
  for (Index r = 0; r < n / Z.rows; r += 2) {
    for (int part = 0; part < 2; part++) gatherTerms(A, signs, n, r + part, Z.colsIn({part * width, Z.cols}));
    fft.transform(Z);
    withSimd([&](auto set) {
      using L = Lanes<T, decltype(set)>;
      for (Index i = 0; i < sums.rows; i++) {
        Entry& entry = entries[i];
        if (r % (2 * freshTwiddles) == 0)
          entry.twiddle = rootOfUnity(static_cast<uint64_t>(entry.k) * (4 * r + 1), 4 * n);
        const Complex a = entry.twiddle, b = a * entry.step;
        entry.twiddle = b * entry.step;
        const T *const z = Z.at(entry.own, 0), *const y = Z.at(entry.opposite, 0);
        const auto weight = [](double sum) { return static_cast<T>(sum / 2); };
        for (Index j = 0; j < width; j += L::count) {
          const auto term = weight(a.real() + b.imag()) * L::load(z + j) +
                            weight(a.real() - b.imag()) * L::load(y + j) +
                            weight(b.real() - a.imag()) * L::load(z + width + j) +
                            weight(b.real() + a.imag()) * L::load(y + width + j);
          L::store(sums.at(i, j), L::load(sums.at(i, j)) + term);
        }
      }
    });
  }
}

}  // namespace

template <class T>
void dctSample(View<T> A, View<T> signs, Index length, Span<int32_t> chosen, View<T> S) {
  require(signs.rows == A.rows && signs.cols == 1 && signs.colMajor,
          "dctSample: one column-major sign per row is needed");
  require(length >= A.rows && S.rows == chosen.size && S.cols == A.cols, "dctSample: the shapes do not conform");
  const std::vector<int32_t> wanted = checkedIndices(chosen, length, "dctSample: a row is out of range");
  if (S.empty() || A.empty()) return fill(S, 0, 0);
  const RowwiseFft<T> fft(length, std::max(tuning::dctBlockRows(), S.rows / 4));
  const Index p = fft.length();
  std::vector<Entry> entries;
  entries.reserve(wanted.size());
  for (const int32_t k : wanted)
    entries.push_back({k, fft.rowOf(k % p), fft.rowOf(p - k % p), 0, rootOfUnity(k, length)});

  splitRange(A.cols, threadsForEntries(tuning::dctCost * length * A.cols), 1, [&](Range own) {
    const Index widest = A.colMajor ? lineEntries<T> : tuning::dctBlockBytes / Index{sizeof(T)};
    const Index pieces = (own.size() + widest - 1) / widest;
    const Index width = roundUp((own.size() + pieces - 1) / pieces, lineEntries<T>);
    // The padding keeps the rows out of each other's cache sets.
    const Temporary<T> Z(p, 2 * width + lineEntries<T>, false), sums(S.rows, width, false);
    const Temporary<T> byRow(A.colMajor ? A.rows : 0, std::min(width, own.size()), false);
    std::vector<Entry> states = entries;
    forPieces(own, width, [&](Range cols) {
      const View<T> batch = A.colMajor ? byRow.colsIn({0, cols.size()}) : A.colsIn(cols);
      if (A.colMajor) copy(A.colsIn(cols), batch);
      sampleColumns<T>(batch, signs.data, length, fft, states, Z.colsIn({0, 2 * width}), sums);
      axpby<T>(std::sqrt(2.0 / length), sums.colsIn({0, cols.size()}), 0, S.colsIn(cols));
    });
  });
  for (Index i = 0; i < S.rows; i++) {
    if (wanted[i] == 0) axpby(M_SQRT1_2, S.rowsIn({i, i + 1}), 0, S.rowsIn({i, i + 1}));
  }
}

RANKWISE_INSTANTIATE(dctSample);

}  // namespace rankwise
