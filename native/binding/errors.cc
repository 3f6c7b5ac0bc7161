#include "binding/errors.h"

#include <new>
#include <stdexcept>

namespace rankwise {
namespace {

template <class Kind>
Napi::Error coded(Napi::Env env, const char* code, const char* message) {
  Napi::Error error = Kind::New(env, message);
  error.Value().DefineProperty(
      Napi::PropertyDescriptor::Value("code", Napi::String::New(env, code), napi_default_jsproperty));
  return error;
}

}  // namespace

Napi::Error toError(Napi::Env env, const std::exception_ptr& failure) {
  try {
    std::rethrow_exception(failure);
  } catch (const Napi::Error& error) {
    return error;
  } catch (const std::invalid_argument& error) {
    return coded<Napi::TypeError>(env, "ERR_INVALID_TYPE", error.what());
  } catch (const std::out_of_range& error) {
    return coded<Napi::RangeError>(env, "ERR_OUT_OF_RANGE", error.what());
  } catch (const std::length_error& error) {
    return coded<Napi::RangeError>(env, "ERR_TOO_LARGE", error.what());
  } catch (const std::bad_alloc&) {
    return coded<Napi::RangeError>(env, "ERR_OUT_OF_MEMORY", "not enough memory for a kernel's workspace");
  } catch (const std::exception& error) {
    return coded<Napi::Error>(env, "ERR_NUMERICAL", error.what());
  }
}

}  // namespace rankwise
