#include "kernels/factor/elimination.h"

#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

#include "kernels/elementwise/elementwise.h"
#include "kernels/fortran.h"
#include "kernels/products/blas.h"
#include "kernels/vectors.h"

namespace rankwise {
namespace {

// A tournament can miss large entries of a nearly singular panel. Past this multiplier its pivots are not used.
constexpr double largestMultiplier = 8;

template <class T>
T largestOf(const T* x, Index count) {
  T largest = 0;
#pragma omp simd reduction(max : largest)
  for (Index i = 0; i < count; i++) largest = largest > std::abs(x[i]) ? largest : std::abs(x[i]);
  return largest;
}

// Partial pivoting, a column at a time, for a column-major A.
template <class T>
void eliminateColumns(View<T> A, int32_t* swaps) {
  withSimd([&](auto) {
    for (Index j = 0; j < A.cols; j++) {
      T* const column = A.at(j, j);
      const Index below = A.rows - j - 1;
      const T largest = largestOf(column, below + 1);
      const Index best = std::find_if(column, column + below, [&](T x) { return std::abs(x) == largest; }) - column;
      swaps[j] = static_cast<int32_t>(j + best);
      if (largest == 0) continue;
      for (Index k = 0; k < A.cols; k++) std::swap(*A.at(j, k), *A.at(j + best, k));
      // The reciprocal of a subnormal pivot overflows.
      const T pivot = column[0], reciprocal = 1 / pivot;
      if (largest < std::numeric_limits<T>::min()) std::for_each_n(column + 1, below, [&](T& x) { x /= pivot; });
      else std::for_each_n(column + 1, below, [&](T& x) { x *= reciprocal; });
      for (Index k = 1; j + k < A.cols; k++)
        addMultiple(-column[k * A.stride], column + 1, column + k * A.stride + 1, below);
    }
  });
}

// Toledo's recursion, down to panels of `width` columns, which go to factorLeaf(panel, swaps).
template <class T, class F>
void factorByHalves(View<T> A, int32_t* swaps, Index width, F factorLeaf) {
  if (A.cols <= width) return factorLeaf(A, swaps);
  const Index half = roundUp(A.cols / 2, width), rest = A.cols - half;
  const View<T> left = A.colsIn({0, half}), right = A.colsIn({half, A.cols});
  const Range top{0, half}, below{half, A.rows};
  factorByHalves(left, swaps, width, factorLeaf);
  swapColumns(right.t(), {swaps, half});
  solveUnitLower(left.rowsIn(top), right.rowsIn(top));
  multiply(-1, left.rowsIn(below), right.rowsIn(top), 1, right.rowsIn(below));
  factorByHalves(right.rowsIn(below), swaps + half, width, factorLeaf);
  swapColumns(left.rowsIn(below).t(), {swaps + half, rest});
  for (Index j = half; j < A.cols; j++) swaps[j] += static_cast<int32_t>(half);
}

// Returns the factors of A, by partial pivoting.
template <class T>
Temporary<T> partialLu(View<T> A, int32_t* swaps) {
  Temporary<T> LU = copyOf(A);
  if (A.size() <= tuning::unblockedLuEntries) eliminateColumns<T>(LU, swaps);
  else factorByHalves<T>(LU, swaps, tuning::unblockedLuWidth, eliminateColumns<T>);
  return LU;
}

// The rows of A that win a tournament, in the order of their elimination. Each leaf of rows is factored in cache, and
// its pivots go on to the next round as they were given. Grigori, "Introduction to communication avoiding
// algorithms for direct methods of factorization in linear algebra", section 3.1.
template <class T>
std::vector<Index> tournamentWinners(View<T> A) {
  const Index n = A.cols, leaves = std::max<Index>(1, A.rows / tuning::tournamentLeafRows);
  const Temporary<T> candidates(leaves * n, n);
  std::vector<Index> winners(leaves * n);
  splitRange(leaves, threadsForFlops(A.entries() * n), 1, [&](Range own) {
    for (Index leaf = own.begin; leaf < own.end; leaf++) {
      const Range rows{A.rows * leaf / leaves, A.rows * (leaf + 1) / leaves};
      std::vector<int32_t> swaps(n);
      partialLu(A.rowsIn(rows), swaps.data());
      std::vector<Index> order(rows.size());
      std::iota(order.begin(), order.end(), rows.begin);
      for (Index i = 0; i < n; i++) {
        std::swap(order[i], order[swaps[i]]);
        winners[leaf * n + i] = order[i];
        for (Index j = 0; j < n; j++) candidates(leaf * n + i, j) = A(order[i], j);
      }
    }
  });
  if (leaves == 1) return winners;
  std::vector<Index> champions = tournamentWinners<T>(candidates);
  for (Index& row : champions) row = winners[row];
  return champions;
}

// Returns false, with A as it was, if the winners make poor pivots.
template <class T>
bool factorByTournament(View<T> A, int32_t* swaps) {
  const Index n = A.cols;
  std::vector<Index> winners = tournamentWinners(A);
  for (Index j = 0; j < n; j++) {
    swaps[j] = static_cast<int32_t>(winners[j]);
    std::replace(winners.begin() + j + 1, winners.end(), j, Index{swaps[j]});
  }
  const Temporary<T> LU = copyOf(A, A.colMajor);
  swapColumns(LU.t(), {swaps, n});
  // The winners are in the order of their pivots, so this swaps none of them, unless rounding breaks a tie.
  std::vector<int32_t> further(n);
  copy<T>(partialLu(LU.rowsIn({0, n}), further.data()), LU.rowsIn({0, n}));
  for (Index j = 0; j < n; j++) {
    if (further[j] != j || !(std::abs(LU(j, j)) >= std::numeric_limits<T>::min())) return false;
  }
  const View<T> L = LU.rowsIn({n, LU.rows}), lines = L.lines();
  trsm(L, LU.rowsIn({0, n}), true);
  bool bounded = true;
  withSimd([&](auto) {
    for (Index j = 0; j < lines.cols; j++) bounded &= largestOf(lines.at(0, j), lines.rows) <= largestMultiplier;
  });
  if (bounded) copy<T>(LU, A);
  return bounded;
}

// x ← (LU)⁻¹x, or (LU)⁻ᵀx.
template <class T>
void substitute(View<T> LU, bool transpose, T* x) {
  const View<T> M = transpose ? LU.t() : LU;
  solveVector(M, false, !transpose, x);
  solveVector(M, true, transpose, x);
}

}  // namespace

template <class T>
bool factorLuPanel(View<T> A, Span<int32_t> swaps) {
  require(A.rows >= A.cols && swaps.size == A.cols, "factorLuPanel needs a tall panel and one swap per column");
  if (A.empty()) return false;
  std::vector<int32_t> own(A.cols);
  factorByHalves(A, own.data(), tuning::luLeafWidth, [](View<T> leaf, int32_t* leafSwaps) {
    if (leaf.rows < tuning::tournamentRows || !factorByTournament(leaf, leafSwaps))
      copy<T>(partialLu(leaf, leafSwaps), leaf);
  });
  std::copy(own.begin(), own.end(), swaps.data);
  for (Index j = 0; j < A.cols; j++) {
    if (A(j, j) == 0) return true;
  }
  return false;
}

template <class T>
void solveByLu(View<T> LU, Span<int32_t> swaps, View<T> B) {
  require(LU.rows == LU.cols && B.colMajor && B.rows == LU.rows, "solveByLu: the shapes do not conform");
  if (B.empty()) return;
  swapColumns(B.t(), swaps);
  for (Index j = 0; j < B.cols; j++) substitute(LU, false, B.at(0, j));
}

// Swaps of rows do not change either norm.
template <class T>
double inverseNorm(View<T> LU, bool transpose) {
  require(LU.rows == LU.cols, "inverseNorm needs a square");
  const Index n = LU.rows;
  if (n == 0) return 0;
  std::vector<T> work(2 * n);
  std::vector<int> signs(n);
  T *const x = work.data(), estimate = 0;
  int wanted = 0, state[3] = {};
  for (;;) {
    call(Fortran<T>::lacn2, n, x + n, x, signs.data(), &estimate, &wanted, +state);
    if (wanted == 0) return estimate;
    substitute(LU, (wanted == 2) != transpose, x);
    if (!std::all_of(x, x + n, [](T entry) { return std::isfinite(entry); })) return HUGE_VAL;
  }
}

RANKWISE_INSTANTIATE(factorLuPanel);
RANKWISE_INSTANTIATE(solveByLu);
RANKWISE_INSTANTIATE(inverseNorm);

}  // namespace rankwise
