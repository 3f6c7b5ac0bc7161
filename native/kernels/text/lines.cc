#include "kernels/text/lines.h"

#include "runtime/simd.h"

namespace rankwise {

double countLines(Span<uint8_t> text) {
  Index count = 0;
  withSimd([&, bytes = text.data](auto) {
    // A piece's count fits in a byte, so each lane of a vector takes one byte of text.
    forPieces({1, text.size}, 256, [&](Range piece) {
      uint8_t starts = 0;
      for (Index i = piece.begin; i < piece.end; i++)
        starts += static_cast<int>(bytes[i - 1] == '\n') & static_cast<int>(bytes[i] != '\n' && bytes[i] != '\r');
      count += starts;
    });
  });
  return static_cast<double>(count);
}

}  // namespace rankwise
