#include "binding/pin.h"

#ifdef __linux__
#include <dlfcn.h>
#endif

namespace rankwise {
namespace {

// std::shared_ptr<v8::BackingStore> v8::ArrayBuffer::GetBackingStore(). A napi_value is the address
// that a v8::Local passes as `this`.
using GetBackingStore = std::shared_ptr<void> (*)(napi_value);

GetBackingStore accessor() {
#ifndef __linux__
  // Elsewhere Node's C++ library is not ours, and neither is its shared_ptr.
  return nullptr;
#else
  static const auto found =
      reinterpret_cast<GetBackingStore>(dlsym(RTLD_DEFAULT, "_ZN2v811ArrayBuffer15GetBackingStoreEv"));
  return found;
#endif
}

}  // namespace

bool canPinBuffers() { return accessor() != nullptr; }

Pin::Pin(Napi::TypedArray array) : array_(Napi::Persistent(array)) {
  napi_value buffer = nullptr;
  napi_get_typedarray_info(array.Env(), array, nullptr, nullptr, nullptr, &buffer, nullptr);
  // A SharedArrayBuffer cannot be detached, so the reference is enough for it.
  if (canPinBuffers() && Napi::Value(array.Env(), buffer).IsArrayBuffer()) store_ = accessor()(buffer);
}

}  // namespace rankwise
