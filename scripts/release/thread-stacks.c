// musl gives a thread 128 KB of stack, and libgomp takes note of that as it loads, before any code of the addon's runs.
// So this library comes first among those that the addon needs.
#define _GNU_SOURCE
#include <pthread.h>

// The call only ever raises the size. native/runtime/tuning.h has the reason for this one.
__attribute__((constructor)) static void enlargeStacks(void) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, 4 << 20);
  pthread_setattr_default_np(&attributes);
  pthread_attr_destroy(&attributes);
}
