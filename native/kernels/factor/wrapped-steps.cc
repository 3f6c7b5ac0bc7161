// Steps of LAPACK's condensed problems that are neither vectorised nor shared among threads there. The linker's --wrap
// sends them here, and scripts/native-config.mjs lists them. Their arguments are described in LAPACK's own manual.
#include <atomic>
#include <cmath>
#include <vector>

#include "kernels/elementwise/elementwise.h"
#include "kernels/elementwise/norms.h"
#include "kernels/fortran.h"
#include "kernels/products/blas.h"
#include "runtime/resumable.h"
#include "runtime/simd.h"

#ifdef RANKWISE_WRAPS
namespace rankwise {
namespace {

// Applies rotation k to columns k and k + 1 of A, for each k in turn. One of the two stays in registers for the next.
template <class Vector, int Count, class T>
void rotateRows(View<T> A, Index first, const T* c, const T* s, bool forward) {
  constexpr Index lanes = Index{sizeof(Vector)} / Index{sizeof(T)};
  const Index down = lanes * A.rowStep(), across = forward ? A.colStep() : -A.colStep();
  T* x = A.at(first, forward ? 0 : A.cols - 1);
  Vector carried[Count], next;
  for (int r = 0; r < Count; r++) std::memcpy(&carried[r], x + r * down, sizeof next);
  for (Index step = 0; step < A.cols - 1; step++, x += across) {
    const Index k = forward ? step : A.cols - 2 - step;
    const T cosine = c[k], sine = forward ? s[k] : -s[k];
#pragma GCC unroll 8
    for (int r = 0; r < Count; r++) {
      std::memcpy(&next, x + across + r * down, sizeof next);
      const Vector finished = sine * next + cosine * carried[r];
      carried[r] = cosine * next - sine * carried[r];
      std::memcpy(x + r * down, &finished, sizeof next);
    }
  }
  for (int r = 0; r < Count; r++) std::memcpy(x + r * down, &carried[r], sizeof next);
}

// LAPACK's lasr, for rotations of neighbours.
template <class T>
void rotateNeighbours(View<T> A, const T* c, const T* s, bool forward) {
  if (A.empty()) return;
  withSimd([&](auto set) {
    using L = Lanes<T, decltype(set)>;
    Index i = 0;
    if (A.colMajor) {
      for (; i + 2 * L::count <= A.rows; i += 2 * L::count) rotateRows<typename L::Vector, 2>(A, i, c, s, forward);
      for (; i + L::count <= A.rows; i += L::count) rotateRows<typename L::Vector, 1>(A, i, c, s, forward);
    }
    for (; i + 4 <= A.rows; i += 4) rotateRows<T, 4>(A, i, c, s, forward);
    for (; i < A.rows; i++) rotateRows<T, 1>(A, i, c, s, forward);
  });
}

// Runs body(range) over the k rows or columns of a square, on all threads and with pauses.
template <class F>
void overSquare(Index k, F body) {
  forPieces({0, k}, std::max(tuning::shortestPauseSide, tuning::secularEntriesPerPause / k), [&](Range piece) {
    pausePoint();
    splitRange(piece.size(), threadsForEntries(tuning::secularCost * k * piece.size()), tuning::rowGrain,
               [&](Range own) {
                 body(Range{piece.begin + own.begin, piece.begin + own.end});
               });
  });
}

// C ← AB + βC, with pauses.
template <class T>
void addProduct(View<T> A, View<T> B, double beta, View<T> C) {
  const auto width = static_cast<Index>(tuning::flopsPerPause / std::max(1.0, 2 * A.entries()));
  forPieces({0, C.cols}, std::max(tuning::shortestPauseSide, width), [&](Range cols) {
    pausePoint();
    multiply(1, A, B.colsIn(cols), beta, C.colsIn(cols));
  });
}

// The eigenpairs of diag(p) + zzᵀ. findRoot(j, gaps, work) must set gaps[i] = pᵢ − λⱼ, and between(i, j) is pᵢ − pⱼ.
// Column j of `gaps` ends as a multiple of vector j. Returns what findRoot did, if that is not 0.
//
// z is replaced by the vector for which the roots that were found are exact, which keeps the eigenvectors orthogonal.
// Gu and Eisenstat, "A Stable and Efficient Algorithm for the Rank-One Modification of the Symmetric Eigenproblem".
template <class T, class Root, class Gap>
int solveSecular(View<T> gaps, T* z, Root findRoot, Gap between) {
  const Index k = gaps.cols;
  std::atomic<int> failure{0};
  overSquare(k, [&](Range roots) {
    const Scratch<T> work(k);
    for (Index j = roots.begin; j < roots.end; j++) {
      if (const int info = findRoot(j, gaps.at(0, j), work.get())) failure = info;
    }
  });
  if (failure != 0) return failure;

  std::vector<double> squares(k, 1);
  overSquare(k, [&](Range rows) {
    withSimd([&](auto) {
      for (Index j = 0; j < k; j++) {
        const T* const gap = gaps.at(0, j);
#pragma omp simd
        for (Index i = rows.begin; i < rows.end; i++) squares[i] *= gap[i] / (between(i, j) + (i == j));
      }
    });
    for (Index i = rows.begin; i < rows.end; i++)
      z[i] = static_cast<T>(std::copysign(std::sqrt(std::abs(squares[i])), z[i]));
  });
  overSquare(k, [&](Range cols) {
    withSimd([&](auto) {
      for (Index j = cols.begin; j < cols.end; j++) {
        T* const gap = gaps.at(0, j);
#pragma omp simd
        for (Index i = 0; i < k; i++) gap[i] = z[i] / gap[i];
      }
    });
  });
  return 0;
}

// Column j of `mix` ← the unit vector along entry(source(i), j), for i from 0 to k − 1. It may be where the entries
// lie.
template <class T, class Source, class Entry>
void gatherUnitVectors(View<T> mix, Source source, Entry entry) {
  const Index k = mix.cols;
  overSquare(k, [&](Range cols) {
    const Temporary<T> vector(k, 1);
    for (Index j = cols.begin; j < cols.end; j++) {
      for (Index i = 0; i < k; i++) vector.data[i] = entry(source(i), j);
      axpby<T>(1 / frobeniusNorm<T>(vector), vector, 0, mix.colsIn({j, j + 1}));
    }
  });
}

// LAPACK's lasd3: the singular triplets of two merged blocks, from theirs, of which k did not deflate.
template <class T>
int mergeSingular(Index split, T* values, View<T> mix, T* poles, View<T> U, View<T> oldU, View<T> V, View<T> oldV,
                  const int* grouped, const int* counts, T* z) {
  const Index k = mix.cols;
  const auto norm = static_cast<T>(frobeniusNorm(contiguous(z, k, 1)));
  for (Index i = 0; i < k; i++) z[i] /= norm;
  const View<T> vectors = V.t().block(0, 0, k, k);
  const auto findRoot = [&](Index j, T* differences, T* sums) {
    const int info = lapack(Fortran<T>::lasd4, k, j + 1, poles, z, differences, norm * norm, &values[j], sums);
    for (Index i = 0; i < k; i++) differences[i] *= sums[i];
    return info;
  };
  const auto between = [poles](Index i, Index j) {
    return (double{poles[i]} - poles[j]) * (double{poles[i]} + poles[j]);
  };
  if (const int info = solveSecular(vectors, z, findRoot, between)) return info;

  // The first old vector is full. Then come those with zeros below the split, those with zeros above, and full ones.
  const auto source = [grouped](Index i) { return i == 0 ? 0 : grouped[i] - 1; };
  const Index lower = 1 + counts[0], full = lower + counts[1];
  const auto combine = [&](View<T> old, View<T> merged) {
    const auto addTerms = [&](Range rows, Range terms, double beta) {
      addProduct(old.rowsIn(rows).colsIn(terms), mix.rowsIn(terms), beta, merged.rowsIn(rows));
    };
    addTerms({0, split}, {0, lower}, 0);
    addTerms({0, split}, {full, k}, 1);
    addTerms({split, old.rows}, {lower, k}, 0);
    addTerms({split, old.rows}, {0, 1}, 1);
  };
  gatherUnitVectors(mix, source, [&](Index i, Index j) { return i == 0 ? -1 : poles[i] * vectors.at(0, j)[i]; });
  combine(oldU, U);
  gatherUnitVectors(mix, source, [&](Index i, Index j) { return vectors.at(0, j)[i]; });
  combine(oldV, V);
  return 0;
}

// LAPACK's laed3: the same for eigenpairs. The old vectors are packed: their parts above the split, and then those
// below.
template <class T>
int mergeSymmetric(Index split, T* values, View<T> Q, T rho, T* poles, T* old, const int* grouped, const int* counts,
                   T* z, T* work) {
  const Index k = Q.cols, upper = counts[0] + counts[1];
  const View<T> mix = Q.rowsIn({0, k});
  const auto findRoot = [&](Index j, T* gaps, T*) {
    return lapack(Fortran<T>::laed4, k, j + 1, poles, z, gaps, rho, &values[j]);
  };
  const auto between = [poles](Index i, Index j) { return double{poles[i]} - poles[j]; };
  if (const int info = solveSecular(mix, z, findRoot, between)) return info;
  gatherUnitVectors(
      mix, [grouped](Index i) { return grouped[i] - 1; }, [&](Index i, Index j) { return mix.at(0, j)[i]; });
  const auto combine = [&](Range rows, Range terms, T* packed) {
    const View<T> part = contiguous(work, terms.size(), k);
    copy(mix.rowsIn(terms), part);
    addProduct(contiguous(packed, rows.size(), terms.size()), part, 0, Q.rowsIn(rows));
  };
  combine({split, Q.rows}, {counts[0], k}, old + split * upper);
  combine({0, split}, {0, upper}, old);
  return 0;
}

}  // namespace
}  // namespace rankwise

// NOLINTBEGIN(bugprone-reserved-identifier,bugprone-macro-parentheses): the linker fixes the names, and the arguments
// are types.
#define WRAP_STEPS(p, T)                                                                                               \
  void __real_##p##lasr_(char*, char*, char*, int*, int*, T*, T*, T*, int*, size_t, size_t, size_t);                   \
  void __wrap_##p##lasr_(char* side, char* pivot, char* direction, int* m, int* n, T* c, T* s, T* A, int* stride,      \
                         size_t, size_t, size_t) {                                                                     \
    if (*pivot != 'V') return __real_##p##lasr_(side, pivot, direction, m, n, c, s, A, stride, 1, 1, 1);               \
    const rankwise::View<T> rotated{A, *m, *n, *stride, true};                                                         \
    rankwise::rotateNeighbours(*side == 'R' ? rotated : rotated.t(), c, s, *direction == 'F');                         \
  }                                                                                                                    \
  void __real_##p##lasd3_(int*, int*, int*, int*, T*, T*, int*, T*, T*, int*, T*, int*, T*, int*, T*, int*, int*,      \
                          int*, T*, int*);                                                                             \
  void __wrap_##p##lasd3_(int* nl, int* nr, int* extra, int* k, T* d, T* Q, int* ldq, T* poles, T* U, int* ldu, T* U2, \
                          int* ldu2, T* Vt, int* ldvt, T* Vt2, int* ldvt2, int* grouped, int* counts, T* z,            \
                          int* info) {                                                                                 \
    if (*k < rankwise::tuning::secularOrder)                                                                           \
      return __real_##p##lasd3_(nl, nr, extra, k, d, Q, ldq, poles, U, ldu, U2, ldu2, Vt, ldvt, Vt2, ldvt2, grouped,   \
                                counts, z, info);                                                                      \
    const int n = *nl + *nr + 1, m = n + *extra;                                                                       \
    *info = rankwise::mergeSingular<T>(*nl + 1, d, {Q, *k, *k, *ldq, true}, poles, {U, n, *k, *ldu, true},             \
                                       {U2, n, *k, *ldu2, true}, {Vt, m, *k, *ldvt, false},                            \
                                       {Vt2, m, *k, *ldvt2, false}, grouped, counts, z);                               \
  }                                                                                                                    \
  void __real_##p##laed3_(int*, int*, int*, T*, T*, int*, T*, T*, T*, int*, int*, T*, T*, int*);                       \
  void __wrap_##p##laed3_(int* k, int* n, int* split, T* d, T* Q, int* ldq, T* rho, T* poles, T* old, int* grouped,    \
                          int* counts, T* z, T* work, int* info) {                                                     \
    if (*k < rankwise::tuning::secularOrder)                                                                           \
      return __real_##p##laed3_(k, n, split, d, Q, ldq, rho, poles, old, grouped, counts, z, work, info);              \
    *info =                                                                                                            \
        rankwise::mergeSymmetric<T>(*split, d, {Q, *n, *k, *ldq, true}, *rho, poles, old, grouped, counts, z, work);   \
  }

extern "C" {
WRAP_STEPS(s, float)
WRAP_STEPS(d, double)
}
// NOLINTEND(bugprone-reserved-identifier,bugprone-macro-parentheses)
#endif
