#include "binding/exports.h"

#include "binding/channel.h"
#include "runtime/cache.h"
#include "runtime/compute.h"
#include "runtime/openblas.h"
#include "runtime/process.h"
#include "runtime/read-ahead.h"
#include "runtime/simd.h"

namespace rankwise {
namespace {

// A call as JavaScript gives it: the kernel's number, whether it is float32, then its arguments.
struct Call {
  Arguments arguments;
  const Kernel& named;
  Resumable kernel;

  explicit Call(const Napi::CallbackInfo& info) : arguments(info, 0), named(readKernel(arguments)), kernel(bind()) {}

  bool needsTurn() const { return named.code != Code::own || arguments.entries() >= tuning::smallCall; }

 private:
  Resumable bind() {
    const bool float32 = arguments.read<bool>();
    BoundKernel bound = named.bind(float32, arguments);
    arguments.finish();
    return {std::move(bound), named.code == Code::lapack && arguments.entries() >= tuning::longCall};
  }
};

template <class F>
Napi::Value runNow(const Napi::CallbackInfo& info, F withTurn) {
  Call call(info);
  if (call.needsTurn()) return Napi::Number::New(info.Env(), withTurn(call.kernel));
  const ThreadLimit serial(1);
  return Napi::Number::New(info.Env(), call.kernel.runWhole());
}

uint64_t ticketOf(const Napi::CallbackInfo& info) {
  require(info[0].IsBigInt(), "a paused kernel is known by its ticket");
  bool isExact = false;
  return info[0].As<Napi::BigInt>().Uint64Value(&isExact);
}

}  // namespace

Napi::Value kernelNames(const Napi::CallbackInfo& info) {
  Napi::Array names = Napi::Array::New(info.Env());
  for (const Kernel& kernel : kernelTable()) names.Set(names.Length(), kernel.name);
  return names;
}

Napi::Value run(const Napi::CallbackInfo& info) {
  return runNow(info, [](const Resumable& kernel) {
    const Turn turn;
    return kernel.runWhole();
  });
}

// A Worker's stack may be too small for LAPACK, and each would start an OpenMP team of its own.
Napi::Value runFromWorker(const Napi::CallbackInfo& info) { return runNow(info, runOnComputeThread); }

Napi::Value submit(const Napi::CallbackInfo& info) {
  Call call(info);
  return Channel::of(info.Env())
      .submit(std::move(call.kernel), call.arguments.arrays(), call.arguments.entries() < tuning::briefCall);
}

Napi::Value resume(const Napi::CallbackInfo& info) { return Channel::of(info.Env()).resume(ticketOf(info)); }

Napi::Value abandon(const Napi::CallbackInfo& info) {
  Channel::of(info.Env()).abandon(ticketOf(info));
  return info.Env().Undefined();
}

Napi::Value describe(const Napi::CallbackInfo& info) {
  const BlasFacts blas = describeBlas();
  Napi::Object facts = Napi::Object::New(info.Env());
  facts.Set("blas", blas.configuration);
  facts.Set("blasKernel", blas.kernel);
  facts.Set("simd", simdName(currentSimd()));
  facts.Set("l2Bytes", static_cast<double>(l2Bytes()));
  facts.Set("threads", threadCount());
  facts.Set("maxThreads", tuning::maxThreads);
  facts.Set("bandwidth", tuning::bandwidth);
  facts.Set("canPinBuffers", canPinBuffers());
  return facts;
}

Napi::Value setThreads(const Napi::CallbackInfo& info) {
  const auto count = static_cast<int>(std::clamp<Index>(Arguments(info, 0).read<Index>(), 1, tuning::maxThreads));
  reserveBlasBuffers(count);
  setThreadCount(count);
  return info.Env().Undefined();
}

Napi::Value setSimd(const Napi::CallbackInfo& info) {
  if (!info[0].IsString()) throw std::invalid_argument("the SIMD path must be a string");
  return Napi::Boolean::New(info.Env(), selectSimd(info[0].As<Napi::String>()));
}

Napi::Value fitBlas(const Napi::CallbackInfo& info) { return Napi::Boolean::New(info.Env(), matchBlasKernel()); }

Napi::Value noteExit(const Napi::CallbackInfo& info) {
  noteExitStatus(static_cast<int>(wholeNumber(info[0], -0x1p31, 0x1p31 - 1, "noteExit takes a status")));
  return info.Env().Undefined();
}

Napi::Value prepareMemory(const Napi::CallbackInfo& info) {
  if (!info[0].IsArrayBuffer()) throw std::invalid_argument("prepareMemory takes an ArrayBuffer");
  auto buffer = info[0].As<Napi::ArrayBuffer>();
  adviseHugePages(buffer.Data(), buffer.ByteLength());
  return info.Env().Undefined();
}

Napi::Value readAhead(const Napi::CallbackInfo& info) {
  const char* const usage = "readAhead takes a descriptor and a range of bytes";
  const auto whole = [&](size_t at, double most) { return wholeNumber(info[at], 0, most, usage); };
  adviseRead(static_cast<int>(whole(0, 1 << 30)), whole(1, 0x1p53), whole(2, 0x1p36));
  return info.Env().Undefined();
}

}  // namespace rankwise
