// Shrinks the OpenMP team while other work has its cores.
//
// A parallel region ends only when its last thread has had a core, and a kernel may have thousands of regions. The work
// is still cut into the same parts, which fewer threads take in turn, so results keep their bits.
#pragma once

namespace rankwise {

// Declares, until the end of the scope, that no part of this thread's parallel regions waits for another part.
class IndependentParts {
 public:
  IndependentParts();
  ~IndependentParts();
  IndependentParts(const IndependentParts&) = delete;
  IndependentParts& operator=(const IndependentParts&) = delete;

 private:
  bool before_;
};

}  // namespace rankwise
