#include "kernels/text/totals.h"

#include <cmath>

namespace rankwise {

template <class T>
void addTotals(View<T> A, Span<double> sums) {
  require(!A.colMajor && sums.size >= 3 * A.cols, "addTotals: the arrays do not suit");
  const int parts = threadsForEntries(A.entries());
  std::vector<std::vector<double>> partial(parts, std::vector<double>(3 * A.cols));
  inParallel(parts, [&](int k) {
    // Each column of a piece is summed in registers, while the piece stays in L1.
    forPieces(share(A.rows, k, parts), 64, [&](Range rows) {
      for (Index j = 0; j < A.cols; j++) {
        Index count = 0;
        double sum = 0, squares = 0;
        for (Index i = rows.begin; i < rows.end; i++) {
          const double value = A.data[i * A.stride + j];
          if (std::isnan(value)) continue;
          count++;
          sum += value;
          squares += value * value;
        }
        partial[k][3 * j] += static_cast<double>(count);
        partial[k][3 * j + 1] += sum;
        partial[k][3 * j + 2] += squares;
      }
    });
  });
  for (const auto& part : partial) {
    for (Index e = 0; e < 3 * A.cols; e++) sums[e] += part[e];
  }
}

RANKWISE_INSTANTIATE(addTotals);

}  // namespace rankwise
