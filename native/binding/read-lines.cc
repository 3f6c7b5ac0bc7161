// Reads evenly spaced pieces of a file as one job of libuv's pool. A tile has hundreds of them, and a request from
// JavaScript for each would take a third of a core.
#include <cerrno>
#include <memory>

#ifndef _WIN32
#include <unistd.h>
#endif

#include "binding/exports.h"
#include "binding/pin.h"
#include "runtime/read-ahead.h"

namespace rankwise {
namespace {

// Windows has no pread, so there nothing is read.
bool readWhole([[maybe_unused]] int descriptor, [[maybe_unused]] uint8_t* to, int64_t length,
               [[maybe_unused]] int64_t position) {
  int64_t done = 0;
#ifndef _WIN32
  while (done < length) {
    const ssize_t count = pread(descriptor, to + done, length - done, position + done);
    if (count > 0) done += count;
    else if (count == 0 || errno != EINTR) break;
  }
#endif
  return done == length;
}

struct Reading {
  Pin pin;
  uint8_t* to;
  int descriptor;
  int64_t position, length, stride, count;
  int64_t done = 0;
  napi_deferred deferred = nullptr;
  napi_async_work work = nullptr;

  static void execute(napi_env, void* data) {
    Reading& r = *static_cast<Reading*>(data);
    // The disk then works on all of them at once.
    for (int64_t line = 0; line < r.count; line++) adviseRead(r.descriptor, r.position + line * r.stride, r.length);
    while (r.done < r.count &&
           readWhole(r.descriptor, r.to + r.done * r.length, r.length, r.position + r.done * r.stride))
      r.done++;
  }

  // In a Worker that is ending these calls fail, and nobody waits.
  static void complete(napi_env env, napi_status, void* data) {
    const std::unique_ptr<Reading> r(static_cast<Reading*>(data));
    napi_value done = nullptr;
    if (napi_create_int64(env, r->done, &done) == napi_ok) napi_resolve_deferred(env, r->deferred, done);
    napi_delete_async_work(env, r->work);
  }
};

}  // namespace

Napi::Value readLines(const Napi::CallbackInfo& info) {
  const char* const usage = "readLines takes a descriptor, bytes, and the position, length and stride of lines";
  const auto whole = [&](size_t at, double least, double most) { return wholeNumber(info[at], least, most, usage); };
  if (!info[1].IsTypedArray() || info[1].As<Napi::TypedArray>().TypedArrayType() != napi_uint8_array)
    throw std::invalid_argument(usage);
  auto bytes = info[1].As<Napi::Uint8Array>();
  const int64_t length = whole(3, 1, 0x1p36), count = static_cast<int64_t>(bytes.ElementLength()) / length;
  const int64_t position = whole(2, 0, 0x1p53), stride = whole(4, 0, 0x1p53 / static_cast<double>(count + 1));
  const auto descriptor = static_cast<int>(whole(0, 0, 1 << 30));
  auto r = std::make_unique<Reading>(Reading{Pin(bytes), bytes.Data(), descriptor, position, length, stride, count});

  const Napi::Env env = info.Env();
  napi_value promise = nullptr;
  if (napi_create_promise(env, &r->deferred, &promise) != napi_ok ||
      napi_create_async_work(env, nullptr, Napi::String::New(env, "rankwise read"), Reading::execute, Reading::complete,
                             r.get(), &r->work) != napi_ok ||
      napi_queue_async_work(env, r->work) != napi_ok)
    throw Napi::Error::New(env);
  // `complete` owns it from here.
  [[maybe_unused]] const Reading* const queued = r.release();
  return {env, promise};
}

}  // namespace rankwise
