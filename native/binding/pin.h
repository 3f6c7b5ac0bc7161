// Keeps an array's memory alive while the compute thread uses it.
//
// Node-API cannot stop a buffer from being transferred and then collected. V8's backing store can
// be held, though. Its accessor is looked up at load, so the addon still links only to Node-API.
#pragma once

#include <napi.h>

#include <memory>

namespace rankwise {

// Call it at load. It finds the accessor only on a host where that is known to be safe.
void findPinning(Napi::Env env);

// If false, callers must pass only arrays that no other code can reach.
bool canPinBuffers();

class Pin {
 public:
  explicit Pin(Napi::TypedArray array);

 private:
  Napi::Reference<Napi::TypedArray> array_;
  std::shared_ptr<void> store_;
};

}  // namespace rankwise
