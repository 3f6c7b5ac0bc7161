// C++ exceptions to JavaScript errors with a `code`.
#pragma once

#include <napi.h>

#include <exception>

namespace rankwise {

Napi::Error toError(Napi::Env env, const std::exception_ptr& failure);

// Wraps an export so that no C++ exception escapes it.
template <Napi::Value (*Export)(const Napi::CallbackInfo&)>
Napi::Value guarded(const Napi::CallbackInfo& info) {
  try {
    return Export(info);
  } catch (...) {
    throw toError(info.Env(), std::current_exception());
  }
}

}  // namespace rankwise
