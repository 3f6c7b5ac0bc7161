// Least squares within bounds, by active sets: Lawson and Hanson's method with two-sided bounds, as section 8.1 of
// Björck, "The calculation of linear least squares problems", outlines it.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// Works towards the X whose column j minimises ‖Rx − C[:, j]‖ with lower ≤ x / scales[j] ≤ upper. R's columns are near
// unit length, and one that lies within `noise` of the span of the free ones is never freed.
//
// It pauses after about `flops` on each thread, and returns whether work is left. Each thread keeps its place in a
// slot: R.rows rows of the row-major `work`, which is one column wider than R, and R.cols + 3 entries of `state`, zeros
// at first. X is column-major, and feasible in every column that has been begun.
template <class T>
bool activeSetSteps(View<T> R, View<T> C, Span<double> lower, Span<double> upper, Span<double> scales, double noise,
                    View<T> X, View<T> work, Span<int32_t> state, double flops);

}  // namespace rankwise
