// The size of the CPU's cache.
#pragma once

#include <cstddef>

namespace rankwise {

// One core's L2, within the bounds in tuning.h. Block sizes follow from it and set the order of sums, so it is read
// once: results then do not depend on which kind of core a thread runs on.
ptrdiff_t l2Bytes();

}  // namespace rankwise
