// A second stack for one thread, on which a function can be left midway and taken up again.
#pragma once

#include <cstdlib>
#include <memory>

// musl has no call for it, and on macOS no kernel could pause. AddressSanitizer cannot follow an exception there.
#if (defined(__GLIBC__) || defined(_WIN32)) && !defined(__SANITIZE_ADDRESS__)
#define RANKWISE_STACKS

namespace rankwise {

class Stack {
 public:
  // `start` must not throw.
  explicit Stack(void (*start)());
  ~Stack();

  // Runs the function until it leaves or returns.
  void enter();
  void leave();

 private:
  struct Contexts;
  std::unique_ptr<Contexts> contexts_;
};

}  // namespace rankwise
#endif
