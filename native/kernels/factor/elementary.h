// The numbers of one Householder reflector.
#pragma once

#include <cmath>
#include <limits>

#include "kernels/elementwise/elementwise.h"
#include "kernels/elementwise/norms.h"

namespace rankwise {

// I − τvvᵀ, with v = [1; scale·tail], takes [alpha; tail] to [beta; 0].
template <class T>
struct Elementary {
  T beta, tau, scale;

  // `squares` is the tail's plain sum of squares, or 0 if that is not known. A tail near underflow is scaled in place.
  Elementary(double alpha, View<T> tail, double squares) {
    constexpr double tiny = std::is_same_v<T, float> ? 1e-24 : 1e-270;
    double length = std::sqrt(alpha * alpha + squares), lift = 1;
    if (!(squares > tiny && std::isfinite(length))) {
      double norm = frobeniusNorm(tail);
      if (!(norm > 0)) {
        beta = static_cast<T>(alpha), tau = 0, scale = 0;
        return;
      }
      if (std::hypot(alpha, norm) < std::numeric_limits<T>::min() * 0x1p60) {
        lift = 0x1p100;
        axpby(lift, tail, 0, tail);
        alpha *= lift, norm = frobeniusNorm(tail);
      }
      length = std::hypot(alpha, norm);
    }
    const double image = -std::copysign(length, alpha);
    beta = static_cast<T>(lift == 1 ? image : image / lift);
    tau = static_cast<T>((image - alpha) / image);
    scale = static_cast<T>(1 / (alpha - image));
  }
};

}  // namespace rankwise
