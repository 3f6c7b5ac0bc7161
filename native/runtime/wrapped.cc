// Calls that the linker's --wrap sends here, from our code and from the libraries linked with it.
#include <cstdlib>

#include "runtime/openblas.h"

#ifdef RANKWISE_WRAPS
// NOLINTBEGIN(bugprone-reserved-identifier): the linker fixes these names.
extern "C" {

// OpenBLAS asks to have its buffers released before every fork. Node forks only to exec a child
// process, and may do so while the compute thread is working in those buffers. So this declines.
int __wrap_pthread_atfork(void (*)(), void (*)(), void (*)()) { return 0; }

// OpenBLAS obeys its environment without question, so it is not shown what would crash it.
char* __real_getenv(const char*);
char* __wrap_getenv(const char* name) { return const_cast<char*>(rankwise::vettedSetting(name, __real_getenv(name))); }
}
// NOLINTEND(bugprone-reserved-identifier)
#endif
