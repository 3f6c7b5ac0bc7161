// The orthonormal DCT-II, F, by FFTW: batched over columns, threaded, with cached plans.
// Callers hold a Turn, because FFTW's planner is not thread-safe.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// With Dᵣ the diagonal matrix of column r of `signs`: A ← (F·D_last)…(F·D₀)·A, or its inverse. With fewer signs than
// rows, the rounds act on the first rows and the last ones by turns.
template <class T>
void dctMix(View<T> A, View<T> signs, bool inverse);

// S ← the chosen rows of F·D·A, after padding A with zero rows to `length`. It is fast if the length has no prime
// factor above 5, and makes no use of FFTW.
template <class T>
void dctSample(View<T> A, View<T> signs, Index length, Span<int32_t> chosen, View<T> S);

}  // namespace rankwise
