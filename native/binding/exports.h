// The addon's functions. lib/kernels/addon.ts gives their JavaScript signatures.
#pragma once

#include <napi.h>

#include "binding/kernel.h"

namespace rankwise {

Napi::Value kernelNames(const Napi::CallbackInfo& info);
Napi::Value run(const Napi::CallbackInfo& info);
Napi::Value runFromWorker(const Napi::CallbackInfo& info);
Napi::Value submit(const Napi::CallbackInfo& info);
Napi::Value resume(const Napi::CallbackInfo& info);
Napi::Value abandon(const Napi::CallbackInfo& info);
Napi::Value describe(const Napi::CallbackInfo& info);
Napi::Value setThreads(const Napi::CallbackInfo& info);
Napi::Value setSimd(const Napi::CallbackInfo& info);
Napi::Value fitBlas(const Napi::CallbackInfo& info);
Napi::Value noteExit(const Napi::CallbackInfo& info);
Napi::Value prepareMemory(const Napi::CallbackInfo& info);
Napi::Value readAhead(const Napi::CallbackInfo& info);
Napi::Value readLines(const Napi::CallbackInfo& info);

}  // namespace rankwise
