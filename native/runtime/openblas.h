// OpenBLAS's choice of kernel, and its buffers.
#pragma once

#include <string>

namespace rankwise {

struct BlasFacts {
  std::string configuration, kernel;
};
BlasFacts describeBlas();

// What OpenBLAS is shown of a setting that could crash it. nullptr stands for one that is not set.
const char* vettedSetting(const char* variable, const char* value);

// Puts OpenBLAS on the kernel for the SIMD path in use. Returns false, and changes nothing, if the user has
// set OPENBLAS_CORETYPE or the library is not the one that we link ourselves.
bool matchBlasKernel();

// OpenBLAS maps its buffers when it first needs them, and never returns if it cannot. This maps those
// for `threads` now, without touching them, and throws std::bad_alloc if there is no room.
void reserveBlasBuffers(int threads);

}  // namespace rankwise
