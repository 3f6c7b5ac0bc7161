// FFTW's real transforms by precision, and their plans. Callers hold a Turn, because its planner is not thread-safe.
#pragma once

#include <fftw3.h>

#include <list>

#include "kernels/view.h"

namespace rankwise {

template <class T>
struct Fftw;
template <>
struct Fftw<double> {
  using Complex = fftw_complex;
  using Plan = fftw_plan;
  static constexpr auto planForward = fftw_plan_dft_r2c_1d;
  static constexpr auto planBackward = fftw_plan_dft_c2r_1d;
  static constexpr auto forward = fftw_execute_dft_r2c;
  static constexpr auto backward = fftw_execute_dft_c2r;
  static constexpr auto destroy = fftw_destroy_plan;
};
template <>
struct Fftw<float> {
  using Complex = fftwf_complex;
  using Plan = fftwf_plan;
  static constexpr auto planForward = fftwf_plan_dft_r2c_1d;
  static constexpr auto planBackward = fftwf_plan_dft_c2r_1d;
  static constexpr auto forward = fftwf_execute_dft_r2c;
  static constexpr auto backward = fftwf_execute_dft_c2r;
  static constexpr auto destroy = fftwf_destroy_plan;
};

// One thread's vector, and its FFT.
template <class T>
struct Buffers {
  Scratch<T> v;
  Scratch<typename Fftw<T>::Complex> V;
  explicit Buffers(Index length) : v(length), V(length / 2 + 1) {}
};

// FFTW ends the process if an allocation fails, so the room for its tables and buffers is tried first.
template <class T>
void requireRoom(Index length) {
  const Scratch<T> room(8 * length + (1 << 18));
}

// From a cache of the most recently used.
template <class T>
typename Fftw<T>::Plan planFor(Index length, bool inverse) {
  struct Entry {
    Index length;
    bool inverse;
    typename Fftw<T>::Plan plan;
  };
  static auto& cache = *new std::list<Entry>;  // never destroyed: a kernel may be running at exit
  const auto found = std::find_if(cache.begin(), cache.end(),
                                  [&](const Entry& e) { return e.length == length && e.inverse == inverse; });
  if (found != cache.end()) {
    cache.splice(cache.begin(), cache, found);
    return cache.front().plan;
  }
  // FFTW_ESTIMATE: a measured plan could differ between runs, and so would the bits.
  const Buffers<T> b(length);
  requireRoom<T>(length);
  const auto n = static_cast<int>(length);
  const auto plan = inverse ? Fftw<T>::planBackward(n, b.V.get(), b.v.get(), FFTW_ESTIMATE)
                            : Fftw<T>::planForward(n, b.v.get(), b.V.get(), FFTW_ESTIMATE | FFTW_DESTROY_INPUT);
  if (plan == nullptr) throw std::runtime_error("FFTW could not plan a transform");
  cache.push_front({length, inverse, plan});
  if (cache.size() > tuning::fftPlans) {
    Fftw<T>::destroy(cache.back().plan);
    cache.pop_back();
  }
  return plan;
}

}  // namespace rankwise
