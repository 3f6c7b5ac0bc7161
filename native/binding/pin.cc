#include "binding/pin.h"

#ifdef __linux__
#include <dlfcn.h>
#endif

#include <atomic>

namespace rankwise {
namespace {

// std::shared_ptr<v8::BackingStore> v8::ArrayBuffer::GetBackingStore(). A napi_value is the address
// that a v8::Local passes as `this`.
using GetBackingStore = std::shared_ptr<void> (*)(napi_value);

std::atomic<GetBackingStore> accessor{nullptr};

}  // namespace

void findPinning([[maybe_unused]] Napi::Env env) {
#ifdef __linux__
  // These pass for Node. Bun exports the accessor and aborts in it, and the others' handles are not known to be V8's.
  const auto versions = env.Global().Get("process").ToObject().Get("versions").ToObject();
  for (const char* host : {"bun", "deno", "electron"}) {
    if (versions.Has(host)) return;
  }
  // The name of v8::ArrayBuffer::New shows that the host's shared_ptr is that of our C++ library.
  if (dlsym(RTLD_DEFAULT, "_ZN2v811ArrayBuffer3NewEPNS_7IsolateESt10shared_ptrINS_12BackingStoreEE") == nullptr) return;
  accessor = reinterpret_cast<GetBackingStore>(dlsym(RTLD_DEFAULT, "_ZN2v811ArrayBuffer15GetBackingStoreEv"));
#endif
}

bool canPinBuffers() { return accessor != nullptr; }

Pin::Pin(Napi::TypedArray array) : array_(Napi::Persistent(array)) {
  napi_value buffer = nullptr;
  napi_get_typedarray_info(array.Env(), array, nullptr, nullptr, nullptr, &buffer, nullptr);
  // A SharedArrayBuffer cannot be detached, so the reference is enough for it.
  if (canPinBuffers() && Napi::Value(array.Env(), buffer).IsArrayBuffer()) store_ = accessor.load()(buffer);
}

}  // namespace rankwise
