#include "kernels/products/convolve.h"

#include "kernels/products/fftw.h"

namespace rankwise {

template <class T>
void convolveColumns(View<T> A, View<T> B, View<T> C) {
  const Index n = A.rows, half = n / 2 + 1;
  require(A.colMajor && B.colMajor && C.colMajor && B.rows == n && C.rows == n && C.cols == A.cols * B.cols,
          "convolveColumns: the shapes do not conform");
  if (C.empty()) return;
  const auto forward = planFor<T>(n, false), backward = planFor<T>(n, true);
  const auto transform = [&](const T* x, const Buffers<T>& buffers, T* spectrum) {
    std::copy_n(x, n, buffers.v.get());
    Fftw<T>::forward(forward, buffers.v.get(), buffers.V.get());
    std::copy_n(buffers.V[0], 2 * half, spectrum);
  };
  const Temporary<T> spectra(2 * half, B.cols);
  requireRoom<T>(n);
  const Buffers<T> first(n);
  for (Index b = 0; b < B.cols; b++) transform(B.at(0, b), first, spectra.at(0, b));

  splitRange(A.cols, threadsForEntries(C.entries()), 1, [&](Range own) {
    const Buffers<T> buffers(n);
    const Scratch<T> u(2 * half);
    for (Index a = own.begin; a < own.end; a++) {
      transform(A.at(0, a), buffers, u.get());
      for (Index b = 0; b < B.cols; b++) {
        const T* const w = spectra.at(0, b);
        for (Index k = 0; k < half; k++) {
          buffers.V[k][0] = u[2 * k] * w[2 * k] - u[2 * k + 1] * w[2 * k + 1];
          buffers.V[k][1] = u[2 * k] * w[2 * k + 1] + u[2 * k + 1] * w[2 * k];
        }
        Fftw<T>::backward(backward, buffers.V.get(), buffers.v.get());
        T* const c = C.at(0, a * B.cols + b);
        for (Index i = 0; i < n; i++) c[i] = buffers.v[i] / static_cast<T>(n);
      }
    }
  });
}

RANKWISE_INSTANTIATE(convolveColumns);

}  // namespace rankwise
