// Householder reductions of a matrix that stays in cache, where LAPACK would spend most of its time on calls.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// As factorPanel, for a panel in either order.
template <class T>
void factorSmallPanel(View<T> panel, View<T> factor);

// As gesdd, which it calls for a large A. A small one is made bidiagonal here, and goes to LAPACK's QR iteration.
template <class T>
void thinSvd(View<T> A, View<T> U, Span<T> s, View<T> Vt);

}  // namespace rankwise
