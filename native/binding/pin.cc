#include "binding/pin.h"

#if defined(_WIN32)
#include <windows.h>
#elif defined(__linux__)
#include <dlfcn.h>
#endif

#include <atomic>

namespace rankwise {
namespace {

// The accessor is std::shared_ptr<v8::BackingStore> v8::ArrayBuffer::GetBackingStore(). A napi_value is the address
// that a v8::Local passes as `this`. Each findAccessor checks by a mangled name whose shared_ptr the host has.
#if defined(_WIN32)

// Microsoft's shared_ptr, which is not that of our C++ library.
struct Counts {
  struct Methods {
    void (*destroyObject)(Counts*);
    void (*destroyCounts)(Counts*);
  } const* methods;
  LONG owners, watchers;
};
struct Shared {
  void* object;
  Counts* counts;
};
using Accessor = Shared* (*)(napi_value, Shared*);

Accessor findAccessor() {
  const char* const name = "?GetBackingStore@ArrayBuffer@v8@@QEAA?AV?$shared_ptr@VBackingStore@v8@@@std@@XZ";
  return reinterpret_cast<Accessor>(reinterpret_cast<void*>(GetProcAddress(GetModuleHandleW(nullptr), name)));
}

std::shared_ptr<void> hold(Accessor accessor, napi_value buffer) {
  Shared store{};
  accessor(buffer, &store);
  return {store.object, [counts = store.counts](void*) {
            if (counts == nullptr || InterlockedDecrement(&counts->owners) > 0) return;
            counts->methods->destroyObject(counts);
            if (InterlockedDecrement(&counts->watchers) == 0) counts->methods->destroyCounts(counts);
          }};
}

#else

using Accessor = std::shared_ptr<void> (*)(napi_value);

Accessor findAccessor() {
#if defined(__linux__) && defined(__GLIBCXX__)
  if (dlsym(RTLD_DEFAULT, "_ZN2v811ArrayBuffer3NewEPNS_7IsolateESt10shared_ptrINS_12BackingStoreEE") != nullptr)
    return reinterpret_cast<Accessor>(dlsym(RTLD_DEFAULT, "_ZN2v811ArrayBuffer15GetBackingStoreEv"));
#endif
  return nullptr;
}

std::shared_ptr<void> hold(Accessor accessor, napi_value buffer) { return accessor(buffer); }

#endif

std::atomic<Accessor> accessor{nullptr};

}  // namespace

void findPinning(Napi::Env env) {
  // These pass for Node. Bun exports the accessor and aborts in it, and the others' handles are not known to be V8's.
  const auto versions = env.Global().Get("process").ToObject().Get("versions").ToObject();
  for (const char* host : {"bun", "deno", "electron", "nw"}) {
    if (versions.Has(host)) return;
  }
  accessor = findAccessor();
}

bool canPinBuffers() { return accessor != nullptr; }

Pin::Pin(Napi::TypedArray array) : array_(Napi::Persistent(array)) {
  napi_value buffer = nullptr;
  napi_get_typedarray_info(array.Env(), array, nullptr, nullptr, nullptr, &buffer, nullptr);
  // A SharedArrayBuffer cannot be detached, so the reference is enough for it.
  if (canPinBuffers() && Napi::Value(array.Env(), buffer).IsArrayBuffer()) store_ = hold(accessor, buffer);
}

}  // namespace rankwise
