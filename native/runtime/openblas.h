// What OpenBLAS must be told before its first use.
#pragma once

namespace rankwise {

// On a CPU that it does not know, OpenBLAS falls back to a kernel from before AVX, several times slower.
// This picks one by the CPU's features instead, unless the user has set OPENBLAS_CORETYPE.
void fitBlasKernel();

// OpenBLAS maps its buffers when it first needs them, and never returns if it cannot. This maps those
// for `threads` now, without touching them, and throws std::bad_alloc if there is no room.
void reserveBlasBuffers(int threads);

}  // namespace rankwise
