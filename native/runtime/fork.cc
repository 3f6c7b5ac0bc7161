// OpenBLAS asks to have its buffers released before every fork. Node forks only to exec a child
// process, and may do so while the compute thread is working in those buffers. The linker's --wrap
// sends the request here, where it is declined.

// NOLINTNEXTLINE(bugprone-reserved-identifier): the linker fixes this name.
extern "C" int __wrap_pthread_atfork(void (*)(), void (*)(), void (*)()) { return 0; }
