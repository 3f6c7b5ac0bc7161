// LAPACK's solvers for the tridiagonal and bidiagonal matrices that the dense reductions end in.
// d is the diagonal, and e, which is one shorter, lies beside it. Empty vectors ask for values alone.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// d ← the eigenvalues, ascending, and Z ← the vectors of the largest. If Z has some columns but not all, only as many
// values at the end of d are found.
template <class T>
void tridiagonalEigenpairs(Span<T> d, Span<T> e, View<T> Z);

// The upper bidiagonal matrix is U·diag(d)·Vt afterwards. QR iteration runs if divide and conquer does not converge.
template <class T>
void bidiagonalSvd(Span<T> d, Span<T> e, View<T> U, View<T> Vt);

}  // namespace rankwise
