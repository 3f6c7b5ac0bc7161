#include "kernels/factor/condensed.h"

#include <vector>

#include "kernels/elementwise/elementwise.h"
#include "kernels/factor/guards.h"
#include "kernels/fortran.h"
#include "runtime/resumable.h"

namespace rankwise {
namespace {

// A copy that JavaScript cannot rewrite once it has been checked. It has room for one more entry.
template <class T>
std::vector<T> finiteCopy(Span<T> given) {
  std::vector<T> own(given.size + 1);
  std::copy_n(given.data, given.size, own.begin());
  requireFinite(contiguous(own.data(), given.size, 1));
  return own;
}

template <class T>
void requireCondensed(Span<T> d, Span<T> e, View<T> vectors) {
  require(e.size == d.size - 1, "the diagonals do not conform");
  require(vectors.colMajor && (vectors.empty() || (vectors.rows == d.size && vectors.cols <= d.size)),
          "the vectors must be column-major, with an entry for each row");
}

// The first write to fresh memory is slow, and LAPACK would make it on one thread and with no pause.
template <class T>
void touch(View<T> A) {
  forPieces({0, A.cols}, 1 + tuning::secularEntriesPerPause / (1 + A.rows), [&](Range cols) {
    pausePoint();
    fill(A.colsIn(cols), 0, 0);
  });
}

// Bisection and inverse iteration, for the last few pairs. Returns whether it found them all.
template <class T>
bool findLargest(Span<T> d, Span<T> e, View<T> Z) {
  const Index n = d.size;
  std::vector<T> diagonal = finiteCopy(d), beside = finiteCopy(e), values(n), work(5 * n);
  std::vector<int> integers(5 * n), failures(n);
  int found = 0;
  const ThreadLimit serial(1);
  const int info = lapack(Fortran<T>::stevx, 'V', 'I', n, diagonal.data(), beside.data(), 0, 0, n - Z.cols + 1, n, 0,
                          &found, values.data(), Z.data, Z.stride, work.data(), integers.data(), failures.data());
  if (info != 0 || found != Z.cols) return false;
  std::copy_n(values.begin(), found, &d[n - found]);
  return true;
}

}  // namespace

template <class T>
void tridiagonalEigenpairs(Span<T> d, Span<T> e, View<T> Z) {
  requireCondensed(d, e, Z);
  const Index n = d.size, size = 1 + 4 * n + Z.size();
  if (!Z.empty() && Z.cols < n) {
    if (findLargest(d, e, Z)) return;
    const Temporary<T> all(n, n);
    tridiagonalEigenpairs<T>(d, e, all);
    return copy(all.colsIn({n - Z.cols, n}), Z);
  }
  requireWorkspace(static_cast<double>(size));
  std::vector<T> values = finiteCopy(d), beside = finiteCopy(e);
  const Scratch<T> work(size);
  std::vector<int> integers(3 + 5 * n);
  const ThreadLimit limit(threadsForLapack(Z));
  expectSuccess(lapack(Fortran<T>::stedc, Z.empty() ? 'N' : 'I', n, values.data(), beside.data(), Z.data, Z.stride,
                       work.get(), size, integers.data(), static_cast<int>(integers.size())),
                "stedc");
  std::copy_n(values.begin(), n, d.data);
}

template <class T>
void bidiagonalSvd(Span<T> d, Span<T> e, View<T> U, View<T> Vt) {
  requireCondensed(d, e, U);
  requireCondensed(d, e, Vt);
  require(sameShape(U, Vt) && (U.empty() || U.cols == d.size), "bidiagonalSvd gives all vectors or none");
  const Index n = d.size, size = 4 * n + 3 * U.size(), count = U.empty() ? 0 : n;
  requireWorkspace(static_cast<double>(size));
  std::vector<T> values = finiteCopy(d), beside = finiteCopy(e);
  const Scratch<T> work(size);
  for (const View<T>& fresh : {U, Vt, contiguous(work.get(), n, 2 * count)}) touch(fresh);
  std::vector<int> integers(8 * n);
  T unused = 0;
  const ThreadLimit limit(threadsForLapack(U));
  if (U.empty() || lapack(Fortran<T>::bdsdc, 'U', 'I', n, values.data(), beside.data(), U.data, U.stride, Vt.data,
                          Vt.stride, &unused, integers.data(), work.get(), integers.data()) != 0) {
    values = finiteCopy(d), beside = finiteCopy(e);
    for (const View<T>& vectors : {U, Vt}) fill(vectors, 0, 1);
    expectSuccess(lapack(Fortran<T>::bdsqr, 'U', n, count, count, 0, values.data(), beside.data(), Vt.data, Vt.stride,
                         U.data, U.stride, &unused, 1, work.get()),
                  "bdsqr");
  }
  std::copy_n(values.begin(), n, d.data);
}

RANKWISE_INSTANTIATE(tridiagonalEigenpairs);
RANKWISE_INSTANTIATE(bidiagonalSvd);

}  // namespace rankwise
