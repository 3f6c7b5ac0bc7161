// Circular convolutions, by FFTW.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// Column a·B.cols + b of C ← the convolution of column a of A with column b of B. All are column-major.
template <class T>
void convolveColumns(View<T> A, View<T> B, View<T> C);

}  // namespace rankwise
