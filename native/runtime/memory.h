// Large allocations.
#pragma once

#include <cstddef>
#include <memory>
#include <new>

namespace rankwise {

// Asks for huge pages, which make the first touch of fresh memory several times cheaper.
void adviseHugePages(void* data, size_t bytes);

constexpr std::align_val_t cacheLine{64};

// Cache-line aligned and not initialised. Throws std::bad_alloc.
void* allocateAligned(size_t count, size_t size);

template <class T>
class Scratch {
 public:
  explicit Scratch(ptrdiff_t count) : data_(static_cast<T*>(allocateAligned(count, sizeof(T)))) {}
  T* get() const { return data_.get(); }
  T& operator[](ptrdiff_t i) const { return data_.get()[i]; }

 private:
  struct Free {
    void operator()(T* p) const { ::operator delete(p, cacheLine); }
  };
  std::unique_ptr<T, Free> data_;
};

}  // namespace rankwise
