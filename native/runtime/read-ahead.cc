#include "runtime/read-ahead.h"

#include <fcntl.h>

#include <algorithm>

#include "runtime/tuning.h"

namespace rankwise {

void adviseRead([[maybe_unused]] int descriptor, [[maybe_unused]] int64_t position, [[maybe_unused]] int64_t length) {
#ifdef __linux__
  constexpr int64_t piece = tuning::readAheadBytes;
  for (int64_t done = 0; done < length; done += piece) {
    if (posix_fadvise(descriptor, position + done, std::min(piece, length - done), POSIX_FADV_WILLNEED) != 0) return;
  }
#endif
}

}  // namespace rankwise
