// The panels of a symmetric indefinite LDLᵀ.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// One panel of algorithm 1, with q = 1, in Feng, Xiao and Gu, "Randomized Complete Pivoting for Solving Symmetric
// Indefinite Linear Systems". All is column-major. A's lower triangle alone is used, and row j of B sketches its column
// j.
//
// Returns the number k of columns eliminated: W.cols, or one fewer to spare a 2 × 2 pivot. It stops early when all rows
// of B are shorter than `stale`, or the column chosen is no longer than `negligible`. Those k columns of A then hold L
// below the diagonal and D on it, `couplings` has D's subdiagonal, and W has LD. B and `perm` are up to date. The rest
// of A is permuted, and still lacks the update −LWᵀ.
template <class T>
int ldlPanel(View<T> A, View<T> B, View<T> W, Span<int32_t> perm, Span<T> couplings, double stale, double negligible);

}  // namespace rankwise
