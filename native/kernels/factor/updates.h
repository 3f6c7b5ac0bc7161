// O(n²) steps on a QR factorization. R is a row-major square whose upper triangle alone is used, Q is
// column-major, and vectors are column-major matrices of one column.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// x ← R⁻¹x, or R⁻ᵀx if `transpose`, scaled to unit length. Returns that scale. Nothing overflows, however
// near singular R is, if its entries and x's are below 2⁶⁰. If R is singular, x is a null vector and the scale 0.
template <class T>
double solveScaled(View<T> R, bool transpose, View<T> x);

// Rotates xᵀ into R, so that the new QR is the old QR + uxᵀ. Q may have no rows. x and u are destroyed.
template <class T>
void absorbRow(View<T> R, View<T> x, View<T> Q, View<T> u);

// Rotates a row of Q into u, which leaves zeros in that row of QR and the other rows as they were. u is the
// part of that row's unit vector outside Q's range, normalised, or zero if there is none. It is destroyed.
template <class T>
void extractRow(View<T> R, View<T> Q, Index row, View<T> u);

}  // namespace rankwise
