#include "binding/arguments.h"

#include <string>

namespace rankwise {
namespace {

void expect(bool condition, size_t position, const char* what) {
  if (!condition) throw std::invalid_argument("native argument " + std::to_string(position) + " must be " + what);
}

}  // namespace

Napi::Value Arguments::take() { return info_[next_++]; }

void Arguments::finish() const { expect(next_ == info_.Length(), next_ + 1, "absent"); }

std::vector<Napi::TypedArray> Arguments::arrays() const {
  std::vector<Napi::TypedArray> found;
  for (size_t i = 0; i < next_; i++) {
    if (info_[i].IsTypedArray()) found.push_back(info_[i].As<Napi::TypedArray>());
  }
  return found;
}

double Arguments::read(double*) {
  double value = 0;
  const bool isNumber = napi_get_value_double(info_.Env(), take(), &value) == napi_ok;
  expect(isNumber, next_, "a number");
  return value;
}

bool Arguments::read(bool*) {
  bool value = false;
  const bool isBoolean = napi_get_value_bool(info_.Env(), take(), &value) == napi_ok;
  expect(isBoolean, next_, "a boolean");
  return value;
}

double Arguments::integer(double limit) {
  const auto value = read<double>();
  require(value >= 0 && value <= limit && value == static_cast<double>(static_cast<int64_t>(value)),
          "a size or index is not an integer in range");
  return value;
}

// LAPACK's indices are 32-bit.
Index Arguments::read(Index*) { return static_cast<Index>(integer(INT32_MAX)); }

Key Arguments::read(Key*) {
  const auto word = [&] { return static_cast<uint32_t>(integer(UINT32_MAX)); };
  return {word(), word(), word(), word()};
}

void* Arguments::typedArray(napi_typedarray_type type, Index& length) {
  const Napi::Value value = take();
  napi_typedarray_type actual{};
  size_t count = 0;
  void* data = nullptr;
  const bool isArray =
      napi_get_typedarray_info(info_.Env(), value, &actual, &count, &data, nullptr, nullptr) == napi_ok;
  expect(isArray && actual == type, next_,
         type == napi_float64_array   ? "a Float64Array"
         : type == napi_float32_array ? "a Float32Array"
         : type == napi_uint8_array   ? "a Uint8Array"
                                      : "an Int32Array");
  length = static_cast<Index>(count);
  return data;
}

}  // namespace rankwise
