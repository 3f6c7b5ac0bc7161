#include "kernels/products/blas.h"

#include <cmath>
#include <limits>
#include <vector>

#include "kernels/elementwise/elementwise.h"
#include "kernels/elementwise/symmetric.h"
#include "kernels/fortran.h"
#include "kernels/products/packed.h"
#include "kernels/products/reduce.h"
#include "kernels/products/skinny.h"
#include "runtime/simd.h"

namespace rankwise {
namespace {

// Rounding grows with the rows that are summed before compensation.
constexpr Index gramPieceRows = 8192;

bool hasWideTile() { return currentSimd() != Simd::portable; }

template <class T>
bool suitsPacked(View<T> B, bool upper) {
  const Index widest = std::min(tuning::packedTriangleWidth(), tuning::packedTriangleColumnsPerRow * B.rows);
  return upper && B.rows >= tuning::packedTriangleRows && B.cols <= widest && hasWideTile();
}

// A shallow piece of all the columns must stay in or near L2.
bool suitsPackedGram(Index order) {
  return hasWideTile() && order <= std::min(tuning::packedSymmetricOrder, tuning::packedTriangleWidth());
}

// For a result whose shorter side is `width`. With AVX2 our tile is no faster than OpenBLAS's, and so wins only on thin
// products, by packing less.
template <class T>
bool suitsPackedProduct(Index width, Index terms) {
  if (currentSimd() == Simd::avx2) return width > tuning::skinnyWidth && width <= tuning::unpackedWidth;
  const bool blasWins = sizeof(T) == 8 && std::min(width, terms) >= tuning::blasWinsFrom && cpu().isIntel;
  return width > tuning::skinnyAlwaysWidth && !blasWins;
}

// Rows of a tall matrix that fit in L2.
template <class T>
Index cachedRows(View<T> A) {
  return std::max(tuning::tallPieceRows,
                  roundDown(tuning::tallPieceBytes() / Index{sizeof(T)} / A.cols, tuning::rowGrain));
}

template <class T>
char transposed(View<T> A) {
  return A.colMajor ? 'N' : 'T';
}

template <class T, class Routine>
void triangular(Routine routine, View<T> B, View<T> R, bool upper) {
  require(R.rows == R.cols && R.rows == B.cols, "the triangle does not match the matrix");
  if (B.empty()) return;
  const char stored = upper == R.colMajor ? 'U' : 'L', op = R.colMajor == B.colMajor ? 'N' : 'T';
  const Index height = std::max({cachedRows(B), std::min(2 * B.cols, tuning::trianglePieceRows), B.cols / 2});
  splitRange(B.rows, threadsForFlops(B.entries() * B.cols), tuning::rowGrain, [&](Range rows) {
    forPieces(rows, height, [&](Range piece) {
      const View<T> L = B.rowsIn(piece).lines();
      call(routine, B.colMajor ? 'R' : 'L', stored, op, 'N', L.rows, L.cols, 1, R.data, R.stride, L.data, L.stride);
    });
  });
}

// Solves multiply by the reciprocals of R's diagonal, and that of a subnormal number may overflow. So these factors,
// for the columns of both R and B, make it normal. They are empty if it is already.
template <class T>
std::vector<double> subnormalLifts(View<T> R) {
  std::vector<double> lifts;
  for (Index j = 0; j < std::min(R.rows, R.cols); j++) {
    if (std::fpclassify(R(j, j)) != FP_SUBNORMAL) continue;
    lifts.resize(R.cols, 1);
    lifts[j] = 1 / std::numeric_limits<T>::epsilon();
  }
  return lifts;
}

template <class T>
void syrk(View<T> A, View<T> G) {
  if (suitsPackedGram(A.cols) && threadsFor(tuning::maxThreads) == 1) return packedGram(A, G);
  fill(G, 0, 0);
  if (A.rows == 0) return;
  const auto fillColumns = [&](Range cols) {
    if (cols.size() == 0) return;
    const View<T> own = A.colsIn(cols), strip = G.colsIn(cols);
    gemm<T>(1, A.colsIn({0, cols.begin}).t(), own, 0, strip.rowsIn({0, cols.begin}));
    call(Fortran<T>::syrk, 'U', transposed(A.t()), own.cols, A.rows, 1, own.data, A.stride, 1, strip.at(cols.begin, 0),
         G.stride);
  };
  // OpenBLAS's threads spin for one another, so a few get equal areas of the triangle from us instead.
  const int threads = threadsFor(tuning::maxThreads);
  if (threads > tuning::packedThreads) return fillColumns({0, A.cols});
  const auto edge = [&](int part) {
    return std::min(A.cols, roundUp(static_cast<Index>(A.cols * std::sqrt(1.0 * part / threads)), tuning::columnGrain));
  };
  inParallel(threads, [&](int part) { fillColumns({edge(part), edge(part + 1)}); });
}

}  // namespace

bool packedWins() { return hasWideTile() && omp_get_max_threads() <= tuning::packedThreads; }

template <class T>
void gemm(double alpha, View<T> A, View<T> B, double beta, View<T> C) {
  require(A.cols == B.rows && A.rows == C.rows && B.cols == C.cols, "gemm: the shapes do not conform");
  if (C.empty()) return;
  if (!C.colMajor) return gemm(alpha, B.t(), A.t(), beta, C.t());
  if (A.cols == 0) return scaleOrClear(beta, C);
  const ThreadLimit limit(threadsForFlops(2 * C.entries() * A.cols));
  call(Fortran<T>::gemm, transposed(A), transposed(B), C.rows, C.cols, A.cols, alpha, A.data, A.stride, B.data,
       B.stride, beta, C.data, C.stride);
}

template <class T>
void multiply(double alpha, View<T> A, View<T> B, double beta, View<T> C) {
  const Index width = std::min(C.rows, C.cols);
  if (C.entries() * A.cols <= tuning::tinyProduct && A.cols <= tuning::skinnyShortPiece)
    return gemm(alpha, A, B, beta, C);
  if (packedWins() && suitsPackedProduct<T>(width, A.cols)) return packedProduct(alpha, A, B, beta, C);
  if (width > tuning::skinnyWidth) return gemm(alpha, A, B, beta, C);
  if (C.cols <= C.rows) return skinny(alpha, A, B, beta, C);
  skinny(alpha, B.t(), A.t(), beta, C.t());
}

template <class T>
void multiplyInPlace(View<T> A, View<T> S) {
  require(A.cols == S.rows && S.cols <= S.rows, "multiplyInPlace: the shapes do not conform");
  if (A.empty() || S.empty()) return;
  splitRange(A.rows, threadsForFlops(2 * A.entries() * S.cols), tuning::rowGrain, [&](Range rows) {
    const Temporary<T> product(std::min(rows.size(), cachedRows(S)), S.cols, A.colMajor);
    forPieces(rows, product.rows, [&](Range piece) {
      const View<T> part = product.rowsIn({0, piece.size()});
      multiply(1, A.rowsIn(piece), S, 0, part);
      copy(part, A.rowsIn(piece).colsIn({0, S.cols}));
    });
  });
}

template <class T>
void gram(View<T> A, View<T> G) {
  require(G.rows == A.cols && G.cols == A.cols, "gram: the shapes do not conform");
  if (G.empty()) return;
  G = G.lines();
  const int threads = threadsForFlops(A.entries() * A.cols);
  const bool packed = suitsPackedGram(A.cols) && packedWins();
  if (A.cols < tuning::columnGrain || (!packed && A.cols <= tuning::skinnyAlwaysWidth)) {
    skinny(1, A.t(), A, 0, G);
  } else if (A.rows >= (packed ? tuning::packedGramRows : tuning::gramRowsPerColumn * A.cols) * threads) {
    // OpenBLAS would share out the columns, and every thread would read all of A.
    sumOverPieces(A.rows, gramPieceRows, threads, 0, G, [&](Range rows, View<T> part) { syrk(A.rowsIn(rows), part); });
  } else {
    const ThreadLimit limit(threads);
    syrk(A, G);
  }
  mirrorUpper(G);
}

template <class T>
bool standardisedGram(View<T> A, Span<T> high, Span<T> low, Span<T> weights, View<T> G) {
  require(G.rows == A.cols && G.cols == A.cols && high.size == A.cols && low.size == A.cols && weights.size == A.cols,
          "standardisedGram: the shapes do not conform");
  if (!packedWins() || A.cols < tuning::columnGrain || !suitsPackedGram(A.cols)) return false;
  const Standardisation<T> by{high, low, weights};
  const int threads =
      std::min(threadsForFlops(A.entries() * A.cols), threadsFor(1.0 * A.rows / tuning::packedGramRows));
  sumOverPieces(A.rows, gramPieceRows, threads, 0, G.lines(),
                [&](Range rows, View<T> part) { packedGram(A.rowsIn(rows), part, &by); });
  mirrorUpper(G.lines());
  return true;
}

template <class T>
void trsm(View<T> B, View<T> R, bool upper) {
  if (B.rows == 1 && B.colStep() == 1 && R.rows == B.cols && R.cols == B.cols && B.cols <= tuning::smallTriangle)
    return solveVector(R.t(), !upper, false, B.data);
  std::vector<double> lifts = subnormalLifts(R);
  const Temporary<T> lifted = copyOf(R.rowsIn({0, lifts.empty() ? 0 : R.rows}), R.colMajor);
  if (!lifts.empty()) {
    R = lifted;
    for (const View<T>& M : {R, B}) scaleColumns(M, {lifts.data(), R.cols});
  }
  if (suitsPacked(B, upper)) return packedTriangular(B, R, true);
  triangular(Fortran<T>::trsm, B, R, upper);
}

template <class T>
void trmm(View<T> B, View<T> R, bool upper) {
  if (suitsPacked(B, upper)) return packedTriangular(B, R, false);
  triangular(Fortran<T>::trmm, B, R, upper);
}

template <class T>
void solveUnitLower(View<T> L, View<T> B) {
  require(L.rows == L.cols, "the triangle is not square");
  if (B.empty()) return;
  const Temporary<T> R = copyOf(L.t(), !L.colMajor);
  for (Index j = 0; j < R.cols; j++) R(j, j) = 1;
  trsm<T>(B.t(), R, true);
}

// On a small triangle, entering OpenBLAS takes longer than the work.
template <class T>
void solveVector(View<T> R, bool upper, bool unit, T* x) {
  const Index n = R.rows;
  if (n > tuning::smallTriangle) {
    return call(Fortran<T>::trsv, upper == R.colMajor ? 'U' : 'L', transposed(R), unit ? 'U' : 'N', n, R.data, R.stride,
                x, 1);
  }
  const Index down = R.rowStep();
  for (Index step = 0; step < n; step++) {
    const Index j = upper ? n - 1 - step : step;
    const T *const column = R.at(0, j), known = unit ? x[j] : x[j] / column[j * down];
    x[j] = known;
    for (Index i = upper ? 0 : j + 1; i < (upper ? j : n); i++) x[i] -= known * column[i * down];
  }
}

RANKWISE_INSTANTIATE(solveUnitLower);
RANKWISE_INSTANTIATE(solveVector);
RANKWISE_INSTANTIATE(gemm);
RANKWISE_INSTANTIATE(multiply);
RANKWISE_INSTANTIATE(multiplyInPlace);
RANKWISE_INSTANTIATE(gram);
RANKWISE_INSTANTIATE(standardisedGram);
RANKWISE_INSTANTIATE(trsm);
RANKWISE_INSTANTIATE(trmm);

}  // namespace rankwise
