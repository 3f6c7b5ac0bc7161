// The Fortran entry points of OpenBLAS, by precision: Fortran<T>::gemm is sgemm_ or dgemm_.
#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>
#include <tuple>
#include <type_traits>

#include "kernels/view.h"
#include "runtime/threads.h"

// Each character argument has a hidden length at the end, which gfortran's code may rely on.
// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types and names.
#define RANKWISE_ROUTINES(X, p, T)                                                                                  \
  X(p, gemm, char*, char*, int*, int*, int*, T*, T*, int*, T*, int*, T*, T*, int*, size_t, size_t)                  \
  X(p, syrk, char*, char*, int*, int*, T*, T*, int*, T*, T*, int*, size_t, size_t)                                  \
  X(p, trsm, char*, char*, char*, char*, int*, int*, T*, T*, int*, T*, int*, size_t, size_t, size_t, size_t)        \
  X(p, trmm, char*, char*, char*, char*, int*, int*, T*, T*, int*, T*, int*, size_t, size_t, size_t, size_t)        \
  X(p, trsv, char*, char*, char*, int*, T*, int*, T*, int*, size_t, size_t, size_t)                                 \
  X(p, trmv, char*, char*, char*, int*, T*, int*, T*, int*, size_t, size_t, size_t)                                 \
  X(p, potrf, char*, int*, T*, int*, int*, size_t)                                                                  \
  X(p, trtri, char*, char*, int*, T*, int*, int*, size_t, size_t)                                                   \
  X(p, getrf, int*, int*, T*, int*, int*, int*)                                                                     \
  X(p, lacn2, int*, T*, T*, int*, T*, int*, int*)                                                                   \
  X(p, stevx, char*, char*, int*, T*, T*, T*, T*, int*, int*, T*, int*, T*, T*, int*, T*, int*, int*, int*, size_t, \
    size_t)                                                                                                         \
  X(p, laed4, int*, int*, T*, T*, T*, T*, T*, int*)                                                                 \
  X(p, lasd4, int*, int*, T*, T*, T*, T*, T*, T*, int*)                                                             \
  X(p, geqrf, int*, int*, T*, int*, T*, T*, int*, int*)                                                             \
  X(p, geqp3, int*, int*, T*, int*, int*, T*, T*, int*, int*)                                                       \
  X(p, orgqr, int*, int*, int*, T*, int*, T*, T*, int*, int*)                                                       \
  X(p, syevd, char*, char*, int*, T*, int*, T*, T*, int*, int*, int*, int*, size_t, size_t)                         \
  X(p, stedc, char*, int*, T*, T*, T*, int*, T*, int*, int*, int*, int*, size_t)                                    \
  X(p, bdsdc, char*, char*, int*, T*, T*, T*, int*, T*, int*, T*, int*, T*, int*, int*, size_t, size_t)             \
  X(p, bdsqr, char*, int*, int*, int*, int*, T*, T*, T*, int*, T*, int*, T*, int*, T*, int*, size_t)                \
  X(p, gelsd, int*, int*, int*, T*, int*, T*, int*, T*, T*, int*, T*, int*, int*, int*)                             \
  X(p, gesdd, char*, int*, int*, T*, int*, T*, T*, int*, T*, int*, T*, int*, int*, int*, size_t)                    \
  X(p, gesvd, char*, char*, int*, int*, T*, int*, T*, T*, int*, T*, int*, T*, int*, int*, size_t, size_t)

#define RANKWISE_DECLARE(p, name, ...) void p##name##_(__VA_ARGS__);
#define RANKWISE_MEMBER(p, name, ...) static constexpr auto name = p##name##_;
// NOLINTEND(bugprone-macro-parentheses)

extern "C" {
RANKWISE_ROUTINES(RANKWISE_DECLARE, s, float)
RANKWISE_ROUTINES(RANKWISE_DECLARE, d, double)
char* openblas_get_config();
char* openblas_get_corename();
}

namespace rankwise {

template <class T>
struct Fortran;
template <>
struct Fortran<float> {
  RANKWISE_ROUTINES(RANKWISE_MEMBER, s, float)
};
template <>
struct Fortran<double> {
  RANKWISE_ROUTINES(RANKWISE_MEMBER, d, double)
};

namespace detail {

// Holds one argument in the form that Fortran takes it.
template <class Parameter, class Value>
struct ByReference {
  using Held = std::conditional_t<std::is_pointer_v<Value>, Value, std::remove_pointer_t<Parameter>>;
  Held held;
  explicit ByReference(Value value) : held(static_cast<Held>(value)) {}
  Parameter get() {
    if constexpr (std::is_same_v<Held, Parameter>) return held;
    else return &held;
  }
};

}  // namespace detail

// Calls a routine with scalars given by value, and supplies the hidden lengths.
template <class... Parameters, class... Values>
void call(void (*routine)(Parameters...), Values... values) {
  if constexpr (sizeof...(Values) < sizeof...(Parameters)) {
    static_assert(std::is_same_v<std::tuple_element_t<sizeof...(Values), std::tuple<Parameters...>>, size_t>);
    call(routine, values..., size_t{1});
  } else {
    requireBlasTeam();
    routine(detail::ByReference<Parameters, Values>(values).get()...);
  }
}

// Calls a LAPACK routine and returns its `info`, which is never negative.
template <class Routine, class... Values>
[[nodiscard]] int lapack(Routine routine, Values... values) {
  int info = 0;
  call(routine, values..., &info);
  if (info < 0) throw std::logic_error("LAPACK refused argument " + std::to_string(-info));
  return info;
}

inline void expectSuccess(int info, const char* routine) {
  if (info != 0) throw std::runtime_error(std::string(routine) + " failed with info " + std::to_string(info));
}

}  // namespace rankwise
