// On Windows, Node-API is looked up in whichever program has loaded the addon.
//
// An import table would have to name that program, and Electron and single-executable applications are not node.exe.
// This does the work of a delay-load hook, for all functions at once: the stubs that binutils 2.40 makes for delayed
// loading do not keep floating-point arguments.
#ifdef _WIN32
#include <windows.h>

#include <initializer_list>

// The compiler calls an imported function through a pointer of this name. scripts/native-config.mjs lists them.
#define DEFINE(name) FARPROC __imp_##name = nullptr;
extern "C" {
RANKWISE_NODE_API(DEFINE)
}

[[gnu::constructor]] static void findNodeApi() {
  HMODULE host = GetModuleHandleW(nullptr);
  // A program that embeds Node has it in a library.
  for (const wchar_t* library : {L"libnode.dll", L"node.dll"}) {
    if (GetProcAddress(host, "napi_create_function") == nullptr) host = GetModuleHandleW(library);
  }
#define FIND(name) __imp_##name = GetProcAddress(host, #name);
  RANKWISE_NODE_API(FIND)
}
#endif
