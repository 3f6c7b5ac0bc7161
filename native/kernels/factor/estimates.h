// Cheap estimates that guard the fast paths.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// The 2-norm condition number of R's upper triangle, in O(n²): a lower bound that is seldom short by
// more than a third. Infinite if R is singular or not finite. With `equilibrate`, of R with its
// columns scaled to unit length.
template <class T>
double estimateCondition(View<T> R, bool equilibrate);

}  // namespace rankwise
