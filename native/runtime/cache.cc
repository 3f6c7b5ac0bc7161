#include "runtime/cache.h"

#if defined(_WIN32)
#include <windows.h>
#elif defined(__APPLE__)
#include <sys/sysctl.h>
#else
#include <unistd.h>
#endif

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <vector>

#include "runtime/tuning.h"

namespace rankwise {
namespace {

// Each reportedL2 asks about a fixed core, not the caller's, so that all processes on a machine agree. It gives 0 or
// less if the system does not say.
#if defined(_WIN32)

int64_t reportedL2() {
  DWORD bytes = 0;
  GetLogicalProcessorInformation(nullptr, &bytes);
  std::vector<SYSTEM_LOGICAL_PROCESSOR_INFORMATION> parts(bytes / sizeof(SYSTEM_LOGICAL_PROCESSOR_INFORMATION));
  if (!GetLogicalProcessorInformation(parts.data(), &bytes)) return 0;
  for (const auto& part : parts) {
    if (part.Relationship == RelationCache && part.Cache.Level == 2) return part.Cache.Size;
  }
  return 0;
}

#elif defined(__APPLE__)

// Some values have 32 bits, which on a little-endian CPU fill the low half.
int64_t systemValue(const char* name) {
  int64_t value = 0;
  size_t size = sizeof value;
  return sysctlbyname(name, &value, &size, nullptr, 0) == 0 ? value : 0;
}

// Apple's performance cores share an L2 in clusters.
int64_t reportedL2() {
  const int64_t sharers = systemValue("hw.perflevel0.cpusperl2");
  return sharers > 0 ? systemValue("hw.perflevel0.l2cachesize") / sharers : systemValue("hw.l2cachesize");
}

#else

// The number that begins a file about one of the first core's caches, or 0.
int64_t cacheValue(int cache, const char* name) {
  const std::string path = "/sys/devices/system/cpu/cpu0/cache/index" + std::to_string(cache) + "/" + name;
  std::FILE* const file = std::fopen(path.c_str(), "re");
  if (file == nullptr) return 0;
  char text[12] = {};
  const bool read = std::fgets(text, sizeof text, file) != nullptr;
  static_cast<void>(std::fclose(file));
  return read ? std::strtoll(text, nullptr, 10) : 0;
}

int64_t reportedL2() {
  for (int cache = 0; const int64_t level = cacheValue(cache, "level"); cache++) {
    const int64_t kilobytes = level == 2 ? cacheValue(cache, "size") : 0;
    if (kilobytes > 0) return kilobytes * 1024;
  }
  // Without sysfs there is only glibc's answer, which is for the core that the process started on.
#ifdef _SC_LEVEL2_CACHE_SIZE
  return sysconf(_SC_LEVEL2_CACHE_SIZE);
#else
  return 0;
#endif
}

#endif

constexpr Index usableL2(int64_t reported) {
  const bool credible = reported >= (64 << 10) && reported <= (256 << 20);
  return credible ? std::clamp<Index>(reported, tuning::leastL2, tuning::mostL2) : tuning::usualL2;
}

static_assert(usableL2(-1) == tuning::usualL2 && usableL2(0) == tuning::usualL2 &&
              usableL2(UINT32_MAX) == tuning::usualL2);
static_assert(usableL2(128 << 10) == tuning::leastL2 && usableL2(16 << 20) == tuning::mostL2);

}  // namespace

ptrdiff_t l2Bytes() {
  static const Index bytes = usableL2(reportedL2());
  return bytes;
}

}  // namespace rankwise
