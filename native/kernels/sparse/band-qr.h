// The R of a sparse QR, by Reid's sequential Householder method: section 9 of Björck, "The calculation of linear least
// squares problems". A narrow band takes rotations instead (see narrow-band.h). Q is not kept.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// The factored matrix is [diag(rowFactors)·A·diag(columnFactors); damping·I]·diag(scales), with its columns moved to
// `places`. An empty list of factors stands for ones. `scales` is filled in, to give each column the length 1.
//
// R must be zero, and have the shape that measureBand gave (see band.h). A column that lies within `cutoff` of the
// earlier ones leaves a row of zeros in it, as in Heath, "Some extensions of an algorithm for sparse linear least
// squares problems". `kept` gets the places of the others, and their count is returned.
double factorBand(Sparse<double> A, Span<double> rowFactors, Span<double> columnFactors, double damping, double cutoff,
                  Span<double> values, Span<int32_t> starts, View<double> border, Span<int32_t> places,
                  Span<double> scales, Span<int32_t> kept);

}  // namespace rankwise
