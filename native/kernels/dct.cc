#include "kernels/dct.h"

#include <fftw3.h>

#include <cmath>
#include <list>
#include <vector>

#include "kernels/elementwise.h"

namespace rankwise {
namespace {

template <class T>
struct Fftw;
template <>
struct Fftw<double> {
  using Plan = fftw_plan;
  static constexpr auto plan = fftw_plan_r2r_1d;
  static constexpr auto execute = fftw_execute_r2r;
  static constexpr auto destroy = fftw_destroy_plan;
};
template <>
struct Fftw<float> {
  using Plan = fftwf_plan;
  static constexpr auto plan = fftwf_plan_r2r_1d;
  static constexpr auto execute = fftwf_execute_r2r;
  static constexpr auto destroy = fftwf_destroy_plan;
};

// An in-place plan for one aligned vector, from a cache of the most recently used.
template <class T>
typename Fftw<T>::Plan planFor(Index length, bool inverse) {
  struct Entry {
    Index length;
    bool inverse;
    typename Fftw<T>::Plan plan;
  };
  constexpr size_t capacity = 16;
  static auto& cache = *new std::list<Entry>;  // never destroyed: a kernel may be running at exit
  const auto found = std::find_if(cache.begin(), cache.end(),
                                  [&](const Entry& e) { return e.length == length && e.inverse == inverse; });
  if (found != cache.end()) {
    cache.splice(cache.begin(), cache, found);
    return cache.front().plan;
  }
  // FFTW_ESTIMATE: a measured plan could differ between runs, and so would the bits.
  const Scratch<T> x(length);
  const auto plan =
      Fftw<T>::plan(static_cast<int>(length), x.get(), x.get(), inverse ? FFTW_REDFT01 : FFTW_REDFT10, FFTW_ESTIMATE);
  if (plan == nullptr) throw std::runtime_error("FFTW could not plan a DCT");
  cache.push_front({length, inverse, plan});
  if (cache.size() > capacity) {
    Fftw<T>::destroy(cache.back().plan);
    cache.pop_back();
  }
  return plan;
}

// Copies the columns of A, a few at a time, into aligned vectors with room for `length` entries,
// and runs body(batch, cols) on them.
template <class T, class F>
void forEachBatch(View<T> A, Index length, F body) {
  const Index width = A.colMajor ? 1 : 64 / sizeof(T), stride = roundUp(length, 16) + 16;
  splitRange(A.cols, threadsForEntries(8.0 * length * A.cols), 1, [&](Range own) {
    const Scratch<T> memory(stride * std::min(width, own.size()));
    forPieces(own, width, [&](Range cols) {
      const View<T> batch{memory.get(), A.rows, cols.size(), stride, true};
      copy(A.colsIn(cols), batch);
      body(batch, cols);
    });
  });
}

template <class T>
void applySigns(T* x, const T* signs, Index count, T scale) {
  for (Index i = 0; i < count; i++) x[i] *= scale * signs[i];
}

}  // namespace

// FFTW's transforms are not normalised: F = diag(1/√2, 1, …, 1)·REDFT10/√(2n).
template <class T>
void dctMix(View<T> A, View<T> signs, bool inverse) {
  require(signs.rows == A.rows && signs.colMajor, "dctMix: one column-major sign per row is needed");
  if (A.empty()) return;
  const auto plan = planFor<T>(A.rows, inverse);
  const auto scale = static_cast<T>(1 / std::sqrt(2.0 * A.rows)), root2 = static_cast<T>(M_SQRT2);
  forEachBatch(A, A.rows, [&](View<T> batch, Range cols) {
    for (Index j = 0; j < batch.cols; j++) {
      T* x = batch.at(0, j);
      for (Index round = 0; round < signs.cols; round++) {
        if (inverse) {
          x[0] *= root2;
          Fftw<T>::execute(plan, x, x);
          applySigns(x, signs.at(0, signs.cols - 1 - round), A.rows, scale);
        } else {
          applySigns(x, signs.at(0, round), A.rows, scale);
          Fftw<T>::execute(plan, x, x);
          x[0] /= root2;
        }
      }
    }
    copy(batch, A.colsIn(cols));
  });
}

template <class T>
void dctSample(View<T> A, View<T> signs, Index length, Span<int32_t> chosen, View<T> S) {
  require(signs.rows == A.rows && signs.cols == 1 && signs.colMajor,
          "dctSample: one column-major sign per row is needed");
  require(length >= A.rows && S.rows == chosen.size && S.cols == A.cols, "dctSample: the shapes do not conform");
  const std::vector<int32_t> rows(chosen.data, chosen.data + chosen.size);
  for (const int32_t row : rows) require(0 <= row && row < length, "dctSample: a row is out of range");
  if (S.empty()) return;
  const auto plan = planFor<T>(length, false);
  forEachBatch(A, length, [&](View<T> batch, Range cols) {
    for (Index j = 0; j < batch.cols; j++) {
      T* x = batch.at(0, j);
      applySigns(x, signs.data, A.rows, static_cast<T>(1 / std::sqrt(2.0 * length)));
      std::fill(x + A.rows, x + length, T{0});
      Fftw<T>::execute(plan, x, x);
      x[0] /= static_cast<T>(M_SQRT2);
      for (Index i = 0; i < S.rows; i++) S(i, cols.begin + j) = x[rows[i]];
    }
  });
}

RANKWISE_INSTANTIATE(dctMix);
RANKWISE_INSTANTIATE(dctSample);

}  // namespace rankwise
