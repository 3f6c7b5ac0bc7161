#include "kernels/factor/ldl.h"

#include <cmath>

#include "kernels/elementwise/norms.h"
#include "kernels/vectors.h"

namespace rankwise {
namespace {

// The index of the greatest magnitude. Two passes are faster than one that cannot be vectorised.
template <class T>
Index indexOfLargest(const T* x, Index count) {
  T largest = 0;
#pragma omp simd reduction(max : largest)
  for (Index i = 0; i < count; i++) largest = std::abs(x[i]) > largest ? std::abs(x[i]) : largest;
  Index at = 0;
  while (at + 1 < count && std::abs(x[at]) != largest) at++;
  return at;
}

template <class T>
struct Panel {
  View<T> A, B, W;
  Span<int32_t> perm;
  // The columns eliminated so far.
  Index k;

  // The column of the Schur complement that is longest in the sketch. `squares` takes all their squared lengths.
  Index longest(T* squares) const {
    std::fill(squares + k, squares + A.rows, T{0});
    for (Index p = 0; p < B.cols; p++) {
      const T* const b = B.at(0, p);
#pragma omp simd
      for (Index i = k; i < A.rows; i++) squares[i] += b[i] * b[i];
    }
    return k + indexOfLargest(squares + k, A.rows - k);
  }

  // A symmetric exchange, for i ≤ r. W has up to two columns beyond those eliminated.
  void exchange(Index i, Index r) const {
    if (i == r) return;
    for (Index j = 0; j < i; j++) std::swap(A(i, j), A(r, j));
    for (Index j = i + 1; j < r; j++) std::swap(A(j, i), A(r, j));
    std::swap(A(i, i), A(r, r));
    std::swap_ranges(A.at(r, i) + 1, A.at(0, i) + A.rows, A.at(r, r) + 1);
    for (Index j = 0; j < k + 2; j++) std::swap(W(i, j), W(r, j));
    for (Index p = 0; p < B.cols; p++) std::swap(B(i, p), B(r, p));
    std::swap(perm[i], perm[r]);
  }

  // Column `to` of W ← column r of the Schur complement.
  void load(Index r, Index to) const {
    T* const w = W.at(0, to);
    for (Index i = k; i < r; i++) w[i] = A(r, i);
    std::copy(A.at(r, r), A.at(0, r) + A.rows, w + r);
    Index j = 0;
    for (; j + 4 <= k; j += 4) {
      const T *a = A.at(0, j), *b = a + A.stride, *c = b + A.stride, *d = c + A.stride;
      const T s = W(r, j), t = W(r, j + 1), u = W(r, j + 2), v = W(r, j + 3);
#pragma omp simd
      for (Index i = k; i < A.rows; i++) w[i] -= (s * a[i] + t * b[i]) + (u * c[i] + v * d[i]);
    }
    for (; j < k; j++) addMultiple(-W(r, j), A.at(k, j), w + k, A.rows - k);
  }

  // The simplified Bunch–Kaufman choice, for the column in W. Returns the size of the pivot that it has put first.
  Index choosePivot() const {
    if (k + 1 == A.rows) return 1;
    const Index r = k + 1 + indexOfLargest(W.at(k + 1, k), A.rows - k - 1);
    const T enough = static_cast<T>(M_SQRT1_2) * std::abs(W(r, k));
    if (std::abs(W(k, k)) >= enough) return 1;
    load(r, k + 1);
    const Index size = std::abs(W(r, k + 1)) >= enough ? 1 : 2;
    if (size == 1) std::copy_n(W.at(k, k + 1), A.rows - k, W.at(k, k));
    exchange(k + size - 1, r);
    return size;
  }

  void eliminateOne() const {
    const T *const w = W.at(0, k), pivot = w[k];
    T* const l = A.at(0, k);
    l[k] = pivot;
#pragma omp simd
    for (Index i = k + 1; i < A.rows; i++) l[i] = w[i] / pivot;
  }

  // Dividing by the coupling, which is the largest entry, keeps the determinant from −1.5 to −0.5.
  T eliminateTwo() const {
    const T *const u = W.at(0, k), *const v = W.at(0, k + 1), coupling = u[k + 1];
    const T a = u[k] / coupling, b = v[k + 1] / coupling, divisor = (a * b - 1) * coupling;
    T *const first = A.at(0, k), *const second = A.at(0, k + 1);
    first[k] = u[k];
    first[k + 1] = 0;
    second[k + 1] = v[k + 1];
#pragma omp simd
    for (Index i = k + 2; i < A.rows; i++) {
      first[i] = (b * u[i] - v[i]) / divisor;
      second[i] = (a * v[i] - u[i]) / divisor;
    }
    return coupling;
  }

  // Equation 3: B₂ ← B₂ − B₁L₂₁ᵀ.
  void downdateSketch(Index size) const {
    const Index next = k + size;
    for (Index j = k; j < next; j++) {
      for (Index p = 0; p < B.cols; p++) addMultiple(-B(j, p), A.at(next, j), B.at(next, p), A.rows - next);
    }
  }
};

}  // namespace

template <class T>
int ldlPanel(View<T> A, View<T> B, View<T> W, Span<int32_t> perm, Span<T> couplings, double stale, double negligible) {
  const Index n = A.rows;
  require(A.colMajor && B.colMajor && W.colMajor, "ldlPanel needs column-major matrices");
  require(A.cols == n && B.rows == n && W.rows == n && perm.size == n && couplings.size == n,
          "ldlPanel: the shapes do not conform");
  Panel<T> panel{A, B, W, perm, 0};
  const Scratch<T> squares(n);
  const ThreadLimit serial(1);
  withSimd([&](auto) {
    for (Index& k = panel.k; k < n && k + 2 <= W.cols;) {
      const Index longest = panel.longest(squares.get());
      if (squares[longest] < stale * stale) break;
      panel.exchange(k, longest);
      panel.load(k, k);
      if (frobeniusNorm(W.block(k, k, n - k, 1)) <= negligible) break;
      const Index size = panel.choosePivot();
      if (size == 1) panel.eliminateOne();
      else couplings[k] = panel.eliminateTwo();
      panel.downdateSketch(size);
      k += size;
    }
  });
  return static_cast<int>(panel.k);
}

RANKWISE_INSTANTIATE(ldlPanel);

}  // namespace rankwise
