#include "runtime/stack.h"

#ifdef RANKWISE_STACKS
#ifdef _WIN32
#include <windows.h>
#else
#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>
#endif

#include <new>

#include "runtime/tuning.h"

namespace rankwise {

#ifdef _WIN32

struct Stack::Contexts {
  void (*start)();
  void *inside, *outside;
};

Stack::Stack(void (*start)()) : contexts_(std::make_unique<Contexts>()) {
  // Only a fiber can switch to another.
  thread_local void* thread = nullptr;
  if (thread == nullptr) thread = ConvertThreadToFiber(nullptr);
  const auto run = [](void* self) {
    const auto& contexts = *static_cast<Contexts*>(self);
    contexts.start();
    // To return would end the thread.
    SwitchToFiber(contexts.outside);
  };
  if (thread != nullptr)
    *contexts_ = {start, CreateFiberEx(0, tuning::fiberStackBytes, 0, run, contexts_.get()), thread};
  if (contexts_->inside == nullptr) throw std::bad_alloc();
}

Stack::~Stack() { DeleteFiber(contexts_->inside); }
void Stack::enter() { SwitchToFiber(contexts_->inside); }
void Stack::leave() { SwitchToFiber(contexts_->outside); }

#else

struct Stack::Contexts {
  void* memory;
  ucontext_t inside, outside;
};

Stack::Stack(void (*start)()) : contexts_(std::make_unique<Contexts>()) {
  auto& [memory, inside, outside] = *contexts_;
  memory = mmap(nullptr, tuning::fiberStackBytes, PROT_READ | PROT_WRITE,
                MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK | MAP_NORESERVE, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
  mprotect(memory, sysconf(_SC_PAGESIZE), PROT_NONE);
  getcontext(&inside);
  inside.uc_stack = {memory, 0, tuning::fiberStackBytes};
  inside.uc_link = &outside;
  makecontext(&inside, start, 0);
}

Stack::~Stack() { munmap(contexts_->memory, tuning::fiberStackBytes); }
void Stack::enter() { swapcontext(&contexts_->outside, &contexts_->inside); }
void Stack::leave() { swapcontext(&contexts_->inside, &contexts_->outside); }

#endif

}  // namespace rankwise
#endif
