#include "kernels/estimates.h"

#include <cmath>
#include <vector>

#include "kernels/elementwise.h"
#include "kernels/fortran.h"
#include "kernels/norms.h"
#include "kernels/random.h"

namespace rankwise {
namespace {

// ‖R‖₂ by trmv, or ‖R⁻¹‖₂ by trsv: a few power steps, by turns with the transpose.
template <class T, class Routine>
double powerNorm(Routine routine, View<T> R) {
  const Temporary<T> x(R.rows, 1);
  gaussian<T>(x, Key{});
  double norm = frobeniusNorm<T>(x);
  for (int step = 0; step < 8 && norm > 0 && std::isfinite(norm); step++) {
    combine<T>(1 / norm, x, 0, x);
    call(routine, 'U', step % 2 == 0 ? 'T' : 'N', 'N', R.rows, R.data, R.stride, x.data, 1);
    norm = frobeniusNorm<T>(x);
  }
  return norm;
}

}  // namespace

template <class T>
double estimateCondition(View<T> R, bool equilibrate) {
  require(R.rows == R.cols, "estimateCondition: the triangle is not square");
  if (R.empty()) return 1;
  const Temporary<T> scaled(R.rows, R.cols);
  copyUpper<T>(1, R, scaled);
  std::vector<double> factors(R.cols);
  const Span<double> span{factors.data(), R.cols};
  columnNorms<T>(scaled, span);
  const double longest = *std::max_element(factors.begin(), factors.end());
  for (double& factor : factors) factor = 1 / (equilibrate ? factor : longest);
  scaleColumns<T>(scaled, span);
  const ThreadLimit serial(1);
  const double condition = powerNorm<T>(Fortran<T>::trmv, scaled) * powerNorm<T>(Fortran<T>::trsv, scaled);
  return condition > 0 ? condition : HUGE_VAL;
}

RANKWISE_INSTANTIATE(estimateCondition);

}  // namespace rankwise
