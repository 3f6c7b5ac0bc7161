// Calls to BLAS and LAPACK that the linker's --wrap sends here first. scripts/native-config.mjs lists them.
//
// LAPACK has no way to be interrupted, but each of its long loops keeps calling one of these, and so can pause.
// They also say where OpenBLAS's threads do not wait for one another, so that a smaller team can do their work.
#include <algorithm>
#include <cmath>
#include <cstddef>

#include "runtime/resumable.h"
#include "runtime/threads.h"

#ifdef RANKWISE_WRAPS
namespace rankwise {
namespace {

// C = alpha·op(A)·op(B) + beta·C, cut along its longer side: into pieces between pauses, and those into threads'
// shares. OpenBLAS's own threads would spin until each has packed its part for the others, which is ruinous on a shared
// core.
template <class T, class Gemm>
void gemmInPieces(Gemm gemm, char* opA, char* opB, int* m, int* n, int* k, T* alpha, T* A, int* strideA, T* B,
                  int* strideB, T* beta, T* C, int* strideC) {
  const auto isPlain = [](const char* op) { return *op == 'N' || *op == 'n'; };
  const bool byRows = *m > *n;
  const auto multiply = [&](Range lines) {
    int side = static_cast<int>(lines.size());
    const Index i = byRows ? lines.begin : 0, j = byRows ? 0 : lines.begin;
    gemm(opA, opB, byRows ? &side : m, byRows ? n : &side, k, alpha, A + i * (isPlain(opA) ? 1 : *strideA), strideA,
         B + j * (isPlain(opB) ? *strideB : 1), strideB, beta, C + i + j * *strideC, strideC, 1, 1);
  };
  const Index length = byRows ? *m : *n;
  const double flopsPerLine = 2.0 * std::min(*m, *n) * *k;
  const double count = inLongKernel() ? std::max(1.0, std::ceil(flopsPerLine * length / tuning::flopsPerPause)) : 1;
  const Index size = std::max(tuning::shortestPauseSide, static_cast<Index>(std::ceil(length / count)));
  forPieces({0, length}, size, [&](Range piece) {
    pausePoint();
    const int threads = threadsForFlops(flopsPerLine * piece.size());
    if (threads > tuning::packedThreads) return multiply(piece);
    splitRange(piece.size(), threads, tuning::rowGrain, [&](Range own) {
      multiply({piece.begin + own.begin, piece.begin + own.end});
    });
  });
}

}  // namespace
}  // namespace rankwise

// NOLINTBEGIN(bugprone-reserved-identifier,bugprone-macro-parentheses): the linker fixes the names, and the arguments
// are types and lists.

// Every argument is an address, or a length that is as wide as one.
#define WORDS_2(w) w(0), w(1)
#define WORDS_3(w) WORDS_2(w), w(2)
#define WORDS_5(w) WORDS_3(w), w(3), w(4)
#define WORDS_8(w) WORDS_5(w), w(5), w(6), w(7)
#define WORDS_9(w) WORDS_8(w), w(8)
#define WORDS_10(w) WORDS_9(w), w(9)
#define WORDS_11(w) WORDS_10(w), w(10)
#define WORDS_12(w) WORDS_11(w), w(11)
#define WORDS_14(w) WORDS_12(w), w(12), w(13)
#define WORDS_15(w) WORDS_14(w), w(14)
#define WORDS_20(w) WORDS_15(w), w(15), w(16), w(17), w(18), w(19)
#define PARAMETER(k) void* word##k
#define ARGUMENT(k) word##k

#define WRAP(Result, name, words)                 \
  Result __real_##name##_(words(PARAMETER));      \
  Result __wrap_##name##_(words(PARAMETER)) {     \
    rankwise::pausePoint();                       \
    const rankwise::IndependentParts independent; \
    return __real_##name##_(words(ARGUMENT));     \
  }

#define WRAP_ALL(p, T)                                                                                             \
  /* The steps of a reduction or a reflection. */                                                                  \
  WRAP(void, p##gemv, WORDS_12)                                                                                    \
  WRAP(void, p##symv, WORDS_11)                                                                                    \
  WRAP(void, p##trmv, WORDS_11)                                                                                    \
  WRAP(void, p##ger, WORDS_9)                                                                                      \
  WRAP(void, p##syr2, WORDS_10)                                                                                    \
  WRAP(void, p##syr2k, WORDS_14)                                                                                   \
  WRAP(void, p##trmm, WORDS_15)                                                                                    \
  WRAP(void, p##trsm, WORDS_15)                                                                                    \
  /* A root of a secular equation, and a sweep for values alone. */                                                \
  WRAP(void, p##laed4, WORDS_8)                                                                                    \
  WRAP(void, p##lasd4, WORDS_9)                                                                                    \
  WRAP(void, p##lasq3, WORDS_20)                                                                                   \
  WRAP(T, p##lapy2, WORDS_2)                                                                                       \
  /* A vector that is moved, sorted or normalised. */                                                              \
  WRAP(void, p##copy, WORDS_5)                                                                                     \
  WRAP(void, p##swap, WORDS_5)                                                                                     \
  WRAP(T, p##nrm2, WORDS_3)                                                                                        \
  void __real_##p##gemm_(char*, char*, int*, int*, int*, T*, T*, int*, T*, int*, T*, T*, int*, size_t, size_t);    \
  void __wrap_##p##gemm_(char* opA, char* opB, int* m, int* n, int* k, T* alpha, T* A, int* strideA, T* B,         \
                         int* strideB, T* beta, T* C, int* strideC, size_t, size_t) {                              \
    rankwise::gemmInPieces(__real_##p##gemm_, opA, opB, m, n, k, alpha, A, strideA, B, strideB, beta, C, strideC); \
  }

extern "C" {
WRAP_ALL(s, float)
WRAP_ALL(d, double)
}
// NOLINTEND(bugprone-reserved-identifier,bugprone-macro-parentheses)
#endif
