#include "runtime/memory.h"

#ifdef __linux__
#include <sys/mman.h>
#endif

#include <cstdint>
#include <new>

namespace rankwise {

void adviseHugePages([[maybe_unused]] void* data, [[maybe_unused]] size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr size_t hugePage = size_t{2} << 20;
  const size_t skip = -reinterpret_cast<uintptr_t>(data) % hugePage;
  if (bytes < skip + hugePage) return;
  madvise(static_cast<char*>(data) + skip, (bytes - skip) / hugePage * hugePage, MADV_HUGEPAGE);
#endif
}

void* allocateAligned(size_t count, size_t size) {
  if (count > SIZE_MAX / 2 / size) throw std::bad_alloc();
  void* data = ::operator new(count* size, cacheLine, std::nothrow);
  if (data == nullptr) throw std::bad_alloc();
  adviseHugePages(data, count * size);
  return data;
}

}  // namespace rankwise
