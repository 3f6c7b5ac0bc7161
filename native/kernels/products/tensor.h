// A row-major tensor, seen from one mode: a row-major stack of slabs, each with a row for each index of that mode and a
// column for each index of the later modes. A fibre is a column of a slab. They are numbered slab by slab.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// Each slab of Y ← M times that of X.
template <class T>
void multiplySlabs(View<T> M, View<T> X, View<T> Y);

// Row i of B ← fibre fibres[i], from its entry `first` on. Slabs have `length` rows.
template <class T>
void gatherFibres(View<T> X, Index length, Span<int32_t> fibres, Index first, View<T> B);

// A CountSketch: adds fibre i to row targets[i] of S, or if that is negative takes it from row −1 − targets[i].
template <class T>
void scatterFibres(View<T> X, Span<int32_t> targets, View<T> S);

// Multiplies row i of Z, entry by entry, by row ⌊fibres[i] / step⌋ mod F.rows of F: one factor of a Khatri–Rao product.
template <class T>
void scaleByRows(View<T> F, Span<int32_t> fibres, Index step, View<T> Z);

}  // namespace rankwise
