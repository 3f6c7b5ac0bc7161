#include "runtime/memory.h"

#ifdef __linux__
#include <sys/mman.h>
#endif
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

#include <cstdint>
#include <cstdlib>
#include <new>

#include "runtime/tuning.h"

namespace rankwise {

void adviseHugePages([[maybe_unused]] void* data, [[maybe_unused]] size_t bytes) {
#ifdef MADV_HUGEPAGE
  using tuning::hugePage;
  const size_t skip = -reinterpret_cast<uintptr_t>(data) % hugePage;
  if (bytes < skip + hugePage) return;
  madvise(static_cast<char*>(data) + skip, (bytes - skip) / hugePage * hugePage, MADV_HUGEPAGE);
#endif
}

// glibc's own aligned allocation cannot reuse a freed block for the next request of the same size, so the
// scratch of successive kernels would pile up. Here the byte before the data says how far back the block starts.
void* allocateAligned(size_t count, size_t size) {
  using tuning::cacheLine;
  if (count > SIZE_MAX / 2 / size) throw std::bad_alloc();
  const size_t bytes = count * size;
  auto* const block = static_cast<uint8_t*>(std::malloc(bytes + cacheLine));
  if (block == nullptr) throw std::bad_alloc();
  const size_t skip = cacheLine - reinterpret_cast<uintptr_t>(block) % cacheLine;
  uint8_t* const data = block + skip;
  data[-1] = static_cast<uint8_t>(skip);
#ifdef __SANITIZE_ADDRESS__
  __asan_poison_memory_region(block, skip);
  __asan_poison_memory_region(data + bytes, cacheLine - skip);
#endif
  adviseHugePages(data, bytes);
  return data;
}

void freeAligned(void* data) {
  auto* const bytes = static_cast<uint8_t*>(data);
#ifdef __SANITIZE_ADDRESS__
  __asan_unpoison_memory_region(bytes - 1, 1);
#endif
  std::free(bytes - bytes[-1]);
}

}  // namespace rankwise
