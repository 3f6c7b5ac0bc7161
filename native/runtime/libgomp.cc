// libgomp reads its settings once, as it loads, and has no call that changes them. So while it loads, the process has
// an environment in which it spins only briefly, and in which no setting can end the process.
//
// It starts before any constructor of ours. Only the resolver of an indirect function runs earlier, and that may
// call no library.
#include <unistd.h>

#include <cstddef>

#include "runtime/tuning.h"

#ifdef __GLIBC__
namespace rankwise {
namespace {

constexpr int mostVariables = 4096;
const char* shown[mostVariables + 2];
char** original = nullptr;

bool startsWith(const char* text, const char* prefix) {
  while (*prefix != 0 && *text == *prefix) text++, prefix++;
  return *prefix == 0;
}

// A size is a number and B, K, M or G. It is in K without one.
bool isWorkableStack(const char* setting) {
  double bytes = 0;
  while (*setting != 0 && *setting != '=') setting++;
  int shift = 10;
  for (; *setting != 0; setting++) {
    const int letter = *setting | 32;
    if (*setting >= '0' && *setting <= '9') bytes = 10 * bytes + (*setting - '0');
    else if (*setting != ' ' && *setting != '=')
      shift = letter == 'k' ? 10 : letter == 'm' ? 20 : letter == 'g' ? 30 : 0;
  }
  bytes *= 1 << shift;
  return bytes >= tuning::leastTeamStack && bytes <= tuning::mostTeamStack;
}

void restoreEnvironment() {
  if (environ == const_cast<char**>(shown)) environ = original;
}

}  // namespace
}  // namespace rankwise

extern "C" {

[[gnu::used]] static void (*rankwiseShowEnvironment())() {
  using namespace rankwise;
  int count = 0;
  bool waitIsChosen = false;
  for (char** at = environ; at != nullptr && *at != nullptr; at++) {
    if (count == mostVariables) return restoreEnvironment;
    waitIsChosen |= startsWith(*at, "OMP_WAIT_POLICY=") || startsWith(*at, "GOMP_SPINCOUNT=");
    const bool isStack = startsWith(*at, "OMP_STACKSIZE") || startsWith(*at, "GOMP_STACKSIZE");
    // This list is not checked against the CPUs that the process may use, as OMP_PLACES is.
    if (startsWith(*at, "GOMP_CPU_AFFINITY=")) continue;
    if (!isStack || isWorkableStack(*at)) shown[count++] = *at;
  }
  if (!waitIsChosen) shown[count] = tuning::spinSetting;
  original = environ;
  environ = const_cast<char**>(shown);
  return restoreEnvironment;
}

[[gnu::ifunc("rankwiseShowEnvironment"), gnu::visibility("hidden")]] void rankwiseRestoreEnvironment();
}

[[gnu::constructor]] static void afterLibgompHasLoaded() { rankwiseRestoreEnvironment(); }
#endif
