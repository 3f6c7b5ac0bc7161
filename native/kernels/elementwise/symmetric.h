// Kernels that make a square matrix symmetric.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// S ← α(A + Aᵀ)/2. Returns ‖α(A − Aᵀ)‖_F, whose square must be in range. S may be A.
template <class T>
double symmetrise(double alpha, View<T> A, View<T> S);

// Copies the upper triangle of a square into the lower one.
template <class T>
void mirrorUpper(View<T> A);

}  // namespace rankwise
