// What the addon needs of the process that it lives in, in each system's own way.
#pragma once

namespace rankwise {

// Call it at load. It keeps the addon loaded for good, and gives OpenMP's threads a large stack and a short spin.
void prepareProcess();

// Has exit() call `handler` before it runs the libraries' destructors. Returns false if there is no room for it.
bool beforeExit(void (*handler)(int status));

// Whether the handler knows the status only from noteExitStatus.
bool needsExitStatus();
void noteExitStatus(int status);

}  // namespace rankwise
