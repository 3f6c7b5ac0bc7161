// Calls that the linker's --wrap sends here, from our code and from the libraries linked with it.
#include <cstdlib>

#include "runtime/openblas.h"

#ifdef __linux__
// NOLINTBEGIN(bugprone-reserved-identifier): the linker fixes these names.
extern "C" {

// OpenBLAS asks to have its buffers released before every fork. Node forks only to exec a child
// process, and may do so while the compute thread is working in those buffers. So this declines.
int __wrap_pthread_atfork(void (*)(), void (*)(), void (*)()) { return 0; }

// OpenBLAS obeys its environment without question, so it is not shown what would crash it.
char* __real_getenv(const char*);
char* __wrap_getenv(const char* name) {
  char* const value = __real_getenv(name);
  return value == nullptr ? nullptr : const_cast<char*>(rankwise::vettedSetting(name, value));
}

// glibc 2.35 gave hypot a new symbol version, which would keep the addon off older systems.
#if defined(__GLIBC__) && defined(__x86_64__)
__asm__(".symver __real_hypot_base,hypot@GLIBC_2.2.5\n.symver __real_hypotf_base,hypotf@GLIBC_2.2.5");
#elif defined(__GLIBC__) && defined(__aarch64__)
__asm__(".symver __real_hypot_base,hypot@GLIBC_2.17\n.symver __real_hypotf_base,hypotf@GLIBC_2.17");
#else
#define __real_hypot_base __real_hypot
#define __real_hypotf_base __real_hypotf
#endif
double __real_hypot_base(double, double);
float __real_hypotf_base(float, float);
double __wrap_hypot(double x, double y) { return __real_hypot_base(x, y); }
float __wrap_hypotf(float x, float y) { return __real_hypotf_base(x, y); }
}
// NOLINTEND(bugprone-reserved-identifier)
#endif
