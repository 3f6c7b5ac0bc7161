#include "kernels/factor/estimates.h"

#include <cmath>
#include <vector>

#include "kernels/elementwise/elementwise.h"
#include "kernels/elementwise/norms.h"
#include "kernels/elementwise/random.h"
#include "kernels/fortran.h"

namespace rankwise {
namespace {

// The 2-norm of R·diag(factors) by trmv, or of diag(factors)·R⁻¹ by trsv: a few power steps, by turns with the
// transpose.
template <class T, class Routine>
double powerNorm(Routine routine, View<T> R, const std::vector<double>& factors, bool inverse) {
  const Temporary<T> x(R.rows, 1);
  const auto scale = [&] {
    for (Index i = 0; i < x.rows; i++) x(i, 0) = static_cast<T>(x(i, 0) * factors[i]);
  };
  gaussian<T>(x, Key{});
  double norm = frobeniusNorm<T>(x);
  for (int step = 0; step < 8 && norm > 0 && std::isfinite(norm); step++) {
    const bool transpose = step % 2 == 0;
    axpby<T>(1 / norm, x, 0, x);
    if (transpose == inverse) scale();
    call(routine, 'U', transpose ? 'T' : 'N', 'N', R.rows, R.data, R.stride, x.data, 1);
    if (transpose != inverse) scale();
    norm = frobeniusNorm<T>(x);
  }
  return norm;
}

}  // namespace

template <class T>
double estimateCondition(View<T> R, bool equilibrate) {
  require(R.rows == R.cols, "estimateCondition: the triangle is not square");
  if (R.empty()) return 1;
  if (!R.colMajor) return estimateCondition<T>(copyOf(R), equilibrate);
  const ThreadLimit serial(1);
  std::vector<double> lengths(R.cols), reciprocals(R.cols);
  for (Index j = 0; j < R.cols; j++) lengths[j] = frobeniusNorm(R.block(0, j, j + 1, 1));
  if (!equilibrate) std::fill(lengths.begin(), lengths.end(), *std::max_element(lengths.begin(), lengths.end()));
  for (Index j = 0; j < R.cols; j++) reciprocals[j] = 1 / lengths[j];
  const double condition =
      powerNorm(Fortran<T>::trmv, R, reciprocals, false) * powerNorm(Fortran<T>::trsv, R, lengths, true);
  return condition > 0 ? condition : HUGE_VAL;
}

RANKWISE_INSTANTIATE(estimateCondition);

}  // namespace rankwise
