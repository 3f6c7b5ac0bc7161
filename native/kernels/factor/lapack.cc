#include "kernels/factor/lapack.h"

#include <cmath>
#include <vector>

#include "kernels/elementwise/elementwise.h"
#include "kernels/factor/guards.h"
#include "kernels/fortran.h"
#include "kernels/products/blas.h"
#include "runtime/resumable.h"

namespace rankwise {
namespace {

template <class T>
void requireSquare(View<T> A) {
  require(A.colMajor && A.rows == A.cols, "LAPACK needs a square column-major matrix here");
}

template <class T>
void requireReflectors(View<T> A, Span<T> tau) {
  require(A.colMajor && tau.size == std::min(A.rows, A.cols),
          "LAPACK needs a column-major matrix and one tau per reflector");
}

// Runs routine(work, size) as a workspace query and then in earnest. Returns its info.
template <class T, class F>
int withWorkspace(F routine) {
  T query = 0;
  expectSuccess(routine(&query, -1), "a workspace query");
  // In float the size may have been rounded down.
  const double size = std::ceil(std::max<double>(1, query) * (1 + 2e-7));
  requireWorkspace(size);
  const Scratch<T> work(static_cast<Index>(size));
  return routine(work.get(), static_cast<int>(size));
}

// Halving leaves nearly all the work to our own triangular solve and Gram product.
template <class T>
int blockedCholesky(View<T> A) {
  const bool isLarge = A.cols > tuning::packedSymmetricOrder;
  if (!isLarge && (A.cols < tuning::recursiveCholeskyOrder || !packedWins())) {
    const ThreadLimit limit(threadsForLapack(A));
    return lapack(Fortran<T>::potrf, 'U', A.rows, A.data, A.stride);
  }
  const Index half = isLarge ? tuning::choleskyPanelWidth : roundUp(A.cols / 2, tuning::columnGrain),
              rest = A.cols - half;
  const View<T> R11 = A.block(0, 0, half, half), R12 = A.block(0, half, half, rest),
                A22 = A.block(half, half, rest, rest);
  if (const int info = blockedCholesky(R11)) return info;
  trsm(R12.t(), R11, true);
  // Only the upper triangle is needed.
  constexpr Index tileRows = 24;  // of the packed kernel, in double
  const Index strip =
      isLarge ? half : std::max(tuning::choleskyStripWidth, roundUp(rest / tuning::choleskyStrips, tileRows));
  forPieces({0, rest}, strip, [&](Range cols) {
    pausePoint();
    multiply<T>(-1, R12.colsIn({0, cols.end}).t(), R12.colsIn(cols), 1, A22.colsIn(cols).rowsIn({0, cols.end}));
  });
  const int info = blockedCholesky(A22);
  return info == 0 ? 0 : info + static_cast<int>(half);
}

}  // namespace

template <class T>
int potrf(View<T> A) {
  requireSquare(A);
  if (A.empty()) return 0;
  const int info = blockedCholesky(A);
  if (info != 0) return info;
  // OpenBLAS's potrf lets NaN through.
  for (Index j = 0; j < A.cols; j++) {
    if (!std::isfinite(A(j, j))) return static_cast<int>(j + 1);
  }
  copyUpper(1, A, A);
  return 0;
}

template <class T>
int trtri(View<T> R) {
  requireSquare(R);
  if (R.empty()) return 0;
  const ThreadLimit limit(threadsForLapack(R));
  return lapack(Fortran<T>::trtri, 'U', 'N', R.rows, R.data, R.stride);
}

template <class T>
int getrf(View<T> A, Span<int32_t> swaps) {
  require(A.colMajor && swaps.size == std::min(A.rows, A.cols),
          "getrf needs a column-major matrix and one swap per step");
  if (A.empty()) return 0;
  requireFinite(A);
  const ThreadLimit limit(threadsForLapack(A));
  std::vector<int> pivots(swaps.size, 1);
  const int info = lapack(Fortran<T>::getrf, A.rows, A.cols, A.data, A.stride, pivots.data());
  for (Index j = 0; j < swaps.size; j++) swaps[j] = pivots[j] - 1;
  return info;
}

template <class T>
void geqrf(View<T> A, Span<T> tau) {
  requireReflectors(A, tau);
  if (A.empty()) return;
  requireWorkspace(64.0 * A.cols);
  const ThreadLimit limit(threadsForLapack(A));
  expectSuccess(withWorkspace<T>([&](T* work, int size) {
                  return lapack(Fortran<T>::geqrf, A.rows, A.cols, A.data, A.stride, tau.data, work, size);
                }),
                "geqrf");
}

template <class T>
void geqp3(View<T> A, Span<int32_t> perm, Span<T> tau) {
  requireReflectors(A, tau);
  require(perm.size == A.cols, "geqp3: one index per column is needed");
  requireFinite(A);
  requireWorkspace(64.0 * A.cols);
  const ThreadLimit limit(threadsForLapack(A));
  std::vector<int> order(A.cols, 0);
  if (!A.empty()) {
    expectSuccess(withWorkspace<T>([&](T* work, int size) {
                    return lapack(Fortran<T>::geqp3, A.rows, A.cols, A.data, A.stride, order.data(), tau.data, work,
                                  size);
                  }),
                  "geqp3");
  }
  for (Index j = 0; j < A.cols; j++) perm[j] = A.empty() ? static_cast<int32_t>(j) : order[j] - 1;
}

template <class T>
void orgqr(View<T> A, Span<T> tau) {
  requireReflectors(A, tau);
  require(A.rows >= A.cols, "orgqr: the matrix is wide");
  if (A.empty()) return;
  const ThreadLimit limit(threadsForLapack(A));
  expectSuccess(withWorkspace<T>([&](T* work, int size) {
                  return lapack(Fortran<T>::orgqr, A.rows, A.cols, A.cols, A.data, A.stride, tau.data, work, size);
                }),
                "orgqr");
}

template <class T>
void syevd(View<T> A, Span<T> values, bool vectors) {
  requireSquare(A);
  require(values.size == A.rows, "syevd: one value per row is needed");
  if (A.empty()) return;
  requireFinite(A);
  if (vectors) requireWorkspace(2 * A.entries() + 6.0 * A.rows + 1);
  const ThreadLimit limit(threadsForLapack(A));
  std::vector<int> integers(3 + 5 * A.rows);
  expectSuccess(withWorkspace<T>([&](T* work, int size) {
                  return lapack(Fortran<T>::syevd, vectors ? 'V' : 'N', 'U', A.rows, A.data, A.stride, values.data,
                                work, size, integers.data(), static_cast<int>(integers.size()));
                }),
                "syevd");
}

template <class T>
void gesdd(View<T> A, View<T> U, Span<T> s, View<T> Vt) {
  const Index m = A.rows, n = A.cols, k = std::min(m, n);
  const bool vectors = !U.empty() || !Vt.empty();
  require(s.size == k && U.colMajor && Vt.colMajor, "gesdd needs column-major factors and one value per triplet");
  require(!vectors || (U.rows == m && U.cols == k && Vt.rows == k && Vt.cols == n), "gesdd: the shapes do not conform");
  if (k == 0) return;
  requireWorkspace((vectors ? 4.0 * k * k : 0) + 64.0 * k + 7.0 * k + (m + n < 4 * k ? 64.0 * (m + n) : 0));
  const ThreadLimit limit(threadsForLapack(A));
  const Temporary<T> B = copyOf(A);
  requireFinite<T>(B);
  const char job = vectors ? 'S' : 'N';
  std::vector<int> integers(8 * k);
  const int info = withWorkspace<T>([&](T* work, int size) {
    return lapack(Fortran<T>::gesdd, job, m, n, B.data, B.stride, s.data, U.data, U.stride, Vt.data, Vt.stride, work,
                  size, integers.data());
  });
  if (info == 0) return;
  copy<T>(A, B);
  requireFinite<T>(B);
  expectSuccess(withWorkspace<T>([&](T* work, int size) {
                  return lapack(Fortran<T>::gesvd, job, job, m, n, B.data, B.stride, s.data, U.data, U.stride, Vt.data,
                                Vt.stride, work, size);
                }),
                "gesvd");
}

template <class T>
void gesddInPlace(View<T> A, Span<T> s) {
  const View<T> L = A.lines();
  require(s.size == std::min(L.rows, L.cols), "gesddInPlace: the shapes do not conform");
  if (L.empty()) return;
  requireWorkspace(330.0 * s.size);
  requireFinite(L);
  const ThreadLimit limit(threadsForLapack(L));
  std::vector<int> integers(8 * s.size);
  T unused = 0;
  expectSuccess(withWorkspace<T>([&](T* work, int size) {
                  return lapack(Fortran<T>::gesdd, 'N', L.rows, L.cols, L.data, L.stride, s.data, &unused, 1, &unused,
                                1, work, size, integers.data());
                }),
                "gesdd");
}

template <class T>
int gelsd(View<T> A, View<T> B, double rcond) {
  require(A.colMajor && B.colMajor && B.rows == std::max(A.rows, A.cols) && !A.empty() && !B.empty(),
          "gelsd: the shapes do not conform");
  requireFinite(A);
  requireFinite(B);
  const Index k = std::min(A.rows, A.cols);
  requireWorkspace(A.entries() + B.entries() + 512.0 * k);
  std::vector<T> s(k);
  std::vector<int> integers(128 * k);
  int rank = 0;
  expectSuccess(withWorkspace<T>([&](T* work, int size) {
                  return lapack(Fortran<T>::gelsd, A.rows, A.cols, B.cols, A.data, A.stride, B.data, B.stride, s.data(),
                                rcond, &rank, work, size, integers.data());
                }),
                "gelsd");
  return rank;
}

RANKWISE_INSTANTIATE(gelsd);
RANKWISE_INSTANTIATE(potrf);
RANKWISE_INSTANTIATE(trtri);
RANKWISE_INSTANTIATE(getrf);
RANKWISE_INSTANTIATE(geqrf);
RANKWISE_INSTANTIATE(geqp3);
RANKWISE_INSTANTIATE(orgqr);
RANKWISE_INSTANTIATE(syevd);
RANKWISE_INSTANTIATE(gesdd);
RANKWISE_INSTANTIATE(gesddInPlace);

}  // namespace rankwise
