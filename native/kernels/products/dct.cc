// FFTW's own DCTs have no SIMD code. Its real FFT has, so the DCT is taken through that, by Makhoul's
// reordering: with v the even entries of x followed by the odd ones reversed, and V its FFT, the DCT's
// entries k and n − k are the real part and minus the imaginary part of exp(−iπk/2n)·V[k].
#include "kernels/products/dct.h"

#include <cmath>
#include <vector>

#include "kernels/elementwise/elementwise.h"
#include "kernels/products/fftw.h"
#include "runtime/simd.h"

namespace rankwise {
namespace {

// The cosines and sines of πk/2n, scaled to make the transform orthonormal.
template <class T>
struct Twiddles {
  std::vector<T> cosines, sines;
  void add(Index k, Index n) {
    const double angle = M_PI * k / (2.0 * n), scale = std::sqrt((k == 0 ? 1.0 : 2.0) / n);
    cosines.push_back(static_cast<T>(scale * std::cos(angle)));
    sines.push_back(static_cast<T>(scale * std::sin(angle)));
  }
};

// v ← the reordering of signs·x.
template <class T>
void reorder(const T* x, const T* signs, Index n, T* v) {
  const Index odds = n / 2;
  withSimd([&](auto) {
#pragma omp simd
    for (Index i = 0; i < odds; i++) {
      v[i] = x[2 * i] * signs[2 * i];
      v[n - 1 - i] = x[2 * i + 1] * signs[2 * i + 1];
    }
  });
  if (n % 2 == 1) v[odds] = x[n - 1] * signs[n - 1];
}

// x ← F·diag(signs)·x
template <class T>
void mixOnce(T* x, const T* signs, Index n, typename Fftw<T>::Plan plan, const Twiddles<T>& w, const Buffers<T>& b) {
  reorder(x, signs, n, b.v.get());
  Fftw<T>::forward(plan, b.v.get(), b.V.get());
  const T *V = b.V[0], *c = w.cosines.data(), *s = w.sines.data();
  x[0] = c[0] * V[0];
  if (n % 2 == 0) x[n / 2] = c[n / 2] * V[n];
  withSimd([&](auto) {
#pragma omp simd
    for (Index k = 1; k < (n + 1) / 2; k++) {
      x[k] = c[k] * V[2 * k] + s[k] * V[2 * k + 1];
      x[n - k] = s[k] * V[2 * k] - c[k] * V[2 * k + 1];
    }
  });
}

template <class T>
void unmixOnce(T* x, const T* signs, Index n, typename Fftw<T>::Plan plan, const Twiddles<T>& w, const Buffers<T>& b) {
  b.V[0][0] = w.cosines[0] * x[0], b.V[0][1] = 0;
  for (Index k = 1; k <= n / 2; k++) {
    b.V[k][0] = (w.cosines[k] * x[k] + w.sines[k] * x[n - k]) / 2;
    b.V[k][1] = (w.sines[k] * x[k] - w.cosines[k] * x[n - k]) / 2;
  }
  Fftw<T>::backward(plan, b.V.get(), b.v.get());
  for (Index i = 0; i < n; i++) x[i] = signs[i] * b.v[i % 2 == 0 ? i / 2 : n - 1 - i / 2];
}

// Runs body(x, buffers) on each column of A, as a contiguous vector x. The columns of a row-major A are copied out and
// back, a few at a time.
template <class T, class F>
void forEachColumn(View<T> A, Index length, F body) {
  const Index width = A.rows > tuning::dctLongColumn ? lineEntries<T> : tuning::dctBatchBytes / Index{sizeof(T)};
  // The padding keeps the columns out of each other's cache sets.
  const Index stride = roundUp(A.rows, tuning::rowGrain) + tuning::rowGrain;
  splitRange(A.cols, threadsForEntries(tuning::dctCost * length * A.cols), 1, [&](Range own) {
    const Buffers<T> buffers(length);
    const Scratch<T> memory(A.colMajor ? 0 : stride * std::min(width, own.size()));
    forPieces(own, width, [&](Range cols) {
      const View<T> batch = A.colMajor ? A.colsIn(cols) : View<T>{memory.get(), A.rows, cols.size(), stride, true};
      if (!A.colMajor) copy(A.colsIn(cols), batch);
      for (Index j = 0; j < batch.cols; j++) body(batch.at(0, j), buffers);
      if (!A.colMajor) copy(batch, A.colsIn(cols));
    });
  });
}

}  // namespace

template <class T>
void dctMix(View<T> A, View<T> signs, bool inverse) {
  require(signs.rows <= A.rows && signs.colMajor, "dctMix: at most one column-major sign per row is needed");
  if (A.empty() || signs.empty()) return;
  const Index n = signs.rows;
  const auto plan = planFor<T>(n, inverse);
  Twiddles<T> twiddles;
  for (Index k = 0; k <= n / 2; k++) twiddles.add(k, n);
  forEachColumn(A, n, [&](T* x, const Buffers<T>& buffers) {
    for (Index step = 0; step < signs.cols; step++) {
      const Index round = inverse ? signs.cols - 1 - step : step;
      T* const part = x + (round % 2) * (A.rows - n);
      (inverse ? unmixOnce<T> : mixOnce<T>)(part, signs.at(0, round), n, plan, twiddles, buffers);
    }
  });
}

RANKWISE_INSTANTIATE(dctMix);

}  // namespace rankwise
