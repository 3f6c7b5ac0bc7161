// Columns are padded with zeros to whole vectors, and so is a reflector above its first entry. No loop has a remainder.
#include "kernels/factor/small.h"

#include "kernels/elementwise/balance.h"
#include "kernels/factor/elementary.h"
#include "kernels/factor/guards.h"
#include "kernels/factor/lapack.h"
#include "kernels/fortran.h"
#include "kernels/vectors.h"

namespace rankwise {
namespace {

// Column-major matrices of zeros, cut from one allocation.
template <class T>
class PaddedMemory {
 public:
  static Index entriesFor(Index rows, Index cols) { return roundUp(rows, lineEntries<T>) * cols; }

  explicit PaddedMemory(Index entries) : memory_(entries), next_(memory_.get()) { std::fill_n(next_, entries, T{0}); }

  View<T> take(Index rows, Index cols) {
    const View<T> matrix{next_, rows, cols, entriesFor(std::max<Index>(1, rows), 1), true};
    next_ += entriesFor(rows, cols);
    return matrix;
  }

 private:
  Scratch<T> memory_;
  T* next_;
};

// I − τvvᵀ, where v is zero above its 1 in place `lead`, and from `length` on.
template <class Set, class T>
struct PaddedReflector {
  using L = Lanes<T, Set>;
  using Vector = typename L::Vector;

  T* v;
  Index lead, length;
  T tau = 0;

  template <class F>
  void forEachVector(F body) const {
    for (Index i = roundDown(lead, L::count); i < length; i += L::count) body(i);
  }

  // Makes this the reflector that clears x below its lead, and returns what that entry becomes.
  T aim(const T* x) {
    Vector lane, squares{};
    for (int l = 0; l < L::count; l++) lane[l] = static_cast<T>(l);
    forEachVector([&](Index i) {
      const Vector below = lane > static_cast<T>(lead - i) ? L::load(x + i) : Vector{};
      L::store(v + i, below);
      squares += below * below;
    });
    const Elementary<T> H(x[lead], contiguous(v + lead + 1, length - lead - 1, 1), L::sum(squares));
    forEachVector(
        [&](Index i) { L::store(v + i, lane == static_cast<T>(lead - i) ? Vector{} + 1 : H.scale * L::load(v + i)); });
    tau = H.tau;
    return H.beta;
  }

  T along(const T* x) const {
    Vector sums{};
    forEachVector([&](Index i) { sums += L::load(v + i) * L::load(x + i); });
    return L::sum(sums);
  }

  // A ← HA, on the columns from `first` on.
  void fromLeft(View<T> A, Index first) const {
    for (Index j = first; j < A.cols; j++) {
      T* const x = A.at(0, j);
      const T weight = tau * along(x);
      forEachVector([&](Index i) { L::store(x + i, L::load(x + i) - weight * L::load(v + i)); });
    }
  }

  // A ← AH, on the rows from `lead` on, and on those above that share a vector with them.
  void fromRight(View<T> A) const {
    for (Index i = roundDown(lead, L::count); i < A.rows; i += L::count) {
      Vector weights{};
      for (Index j = lead; j < length; j++) weights += v[j] * L::load(A.at(i, j));
      weights *= tau;
      for (Index j = lead; j < length; j++) L::store(A.at(i, j), L::load(A.at(i, j)) - v[j] * weights);
    }
  }
};

// A = U·B·Vt, where B is upper bidiagonal. A is tall or square, and is destroyed. U and Vt hold zeros, or are empty.
template <class Set, class T>
void bidiagonalise(View<T> A, T* d, T* e, View<T> U, View<T> Vt) {
  using Reflector = PaddedReflector<Set, T>;
  const Index m = A.rows, n = A.cols;
  PaddedMemory<T> memory(PaddedMemory<T>::entriesFor(m, n) + PaddedMemory<T>::entriesFor(n, n + 3));
  const View<T> left = memory.take(m, n), right = memory.take(n, n), row = memory.take(n, 1), taus = memory.take(n, 2);
  for (Index j = 0; j < n; j++) {
    Reflector H{left.at(0, j), j, m}, G{right.at(0, j), j + 1, n};
    d[j] = H.aim(A.at(0, j));
    taus(j, 0) = H.tau;
    if (j + 1 == n) break;
    H.fromLeft(A, j + 1);
    for (Index k = j + 1; k < n; k++) row.data[k] = A(j, k);
    e[j] = G.aim(row.data);
    taus(j, 1) = G.tau;
    G.fromRight(A);
  }
  for (Index j = 0; j < U.cols; j++) U(j, j) = Vt(j, j) = 1;
  for (Index j = U.cols - 1; j >= 0; j--) {
    Reflector{left.at(0, j), j, m, taus(j, 0)}.fromLeft(U, j);
    Reflector{right.at(0, j), j + 1, n, taus(j, 1)}.fromRight(Vt);
  }
}

template <class T>
void smallSvd(View<T> A, View<T> U, Span<T> s, View<T> Vt) {
  if (A.rows < A.cols) return smallSvd(A.t(), Vt.t(), s, U.t());
  const Index m = A.rows, n = A.cols, count = U.empty() && Vt.empty() ? 0 : n;
  require(s.size == n && (count == 0 || (sameShape(U, A) && Vt.rows == n && Vt.cols == n)),
          "thinSvd: the shapes do not conform");
  if (n == 0) return;
  const ThreadLimit serial(1);
  PaddedMemory<T> memory(PaddedMemory<T>::entriesFor(m, n + count) + PaddedMemory<T>::entriesFor(n, count + 6));
  const View<T> B = memory.take(m, n), left = memory.take(m, count), right = memory.take(n, count);
  T *const d = memory.take(n, 1).data, *const e = memory.take(n, 1).data, *const work = memory.take(n, 4).data;
  copy(A, B);
  const auto scale = static_cast<T>(unitScale<T>(requireFinite(B)));
  axpby(scale, B, 0, B);
  withSimd([&](auto set) { bidiagonalise<decltype(set)>(B, d, e, left, right); });
  expectSuccess(lapack(Fortran<T>::bdsqr, 'U', n, count, count > 0 ? m : 0, 0, d, e, right.data, right.stride,
                       left.data, left.stride, work, 1, work),
                "bdsqr");
  for (Index j = 0; j < n; j++) s[j] = d[j] / scale;
  if (count > 0) copy(left, U), copy(right, Vt);
}

}  // namespace

template <class T>
void factorSmallPanel(View<T> panel, View<T> factor) {
  const Index m = panel.rows, n = panel.cols;
  PaddedMemory<T> memory(PaddedMemory<T>::entriesFor(m, 2 * n) + PaddedMemory<T>::entriesFor(n, n));
  const View<T> A = memory.take(m, n), V = memory.take(m, n), triangle = memory.take(n, n);
  copy(panel, A);
  withSimd([&](auto set) {
    for (Index j = 0; j < n; j++) {
      PaddedReflector<decltype(set), T> H{V.at(0, j), j, m};
      A(j, j) = H.aim(A.at(0, j));
      H.fromLeft(A, j + 1);
      for (Index k = 0; k < j; k++)
        addMultiple(-H.tau * H.along(V.at(0, k)), triangle.at(0, k), triangle.at(0, j), roundUp(k + 1, lineEntries<T>));
      triangle(j, j) = H.tau;
    }
  });
  for (Index j = 0; j < n; j++) std::copy_n(A.at(0, j), j + 1, V.at(0, j));
  copy(V, panel);
  copy(triangle, factor);
}

template <class T>
void thinSvd(View<T> A, View<T> U, Span<T> s, View<T> Vt) {
  const Index order = U.empty() ? tuning::smallValuesOrder : tuning::smallSvdOrder;
  const auto [shorter, longer] = std::minmax(A.rows, A.cols);
  if (shorter > order || longer > tuning::smallSvdLength) return gesdd(A, U, s, Vt);
  smallSvd(A, U, s, Vt);
}

RANKWISE_INSTANTIATE(factorSmallPanel);
RANKWISE_INSTANTIATE(thinSvd);

}  // namespace rankwise
