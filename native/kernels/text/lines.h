#pragma once

#include "kernels/view.h"

namespace rankwise {

// How many lines that are not empty start after an LF in `text`.
double countLines(Span<uint8_t> text);

}  // namespace rankwise
