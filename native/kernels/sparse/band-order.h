// The order of a sparse A's columns in which the R of its QR is a band of varying width, beside a few dense columns.
//
// Column j of A becomes column places[j] of R, and the last `border` of those are the dense ones. Splines give a band,
// and the blocks of a block-angular matrix give a band that narrows to nothing between them. A is in compressed rows.
#pragma once

#include "kernels/view.h"

namespace rankwise {

// Row k of the band has starts[k + 1] − starts[k] entries, from the diagonal on. Fills in `starts`, whose length gives
// the number of those rows, and returns the flops of the QR. They are infinite if the band has 2³¹ entries, and may be
// if they pass `limit`.
double measureBand(Sparse<double> A, double limit, Span<int32_t> places, Span<int32_t> starts);

// Looks for the order with the fewest flops, and gives up on any that would take far more than `limit`. Returns its
// border. `byColumns` is A in compressed columns.
double orderBand(Sparse<double> A, Sparse<double> byColumns, double limit, Span<int32_t> places);

}  // namespace rankwise
