// Norms, accumulated in double and free of overflow and underflow.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// Not finite if an entry is not.
template <class T>
double frobeniusNorm(View<T> A);

template <class T>
void columnNorms(View<T> A, Span<double> norms);

// The same once each row is multiplied by its weight, or divided by it.
template <class T>
void weightedNorms(View<T> A, Span<double> weights, bool divides, Span<double> norms);

// Writes the row and column of the first NaN or infinity, in storage order. Returns whether there is one.
template <class T>
bool findNonFinite(View<T> A, Span<int32_t> position);

}  // namespace rankwise
