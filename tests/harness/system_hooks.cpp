// The linker's --wrap sends Vitrine's calls of these functions here, so that they can be counted and failed.

#include <fcntl.h>
#include <sys/mman.h>
#include <xf86drm.h>

#include <cerrno>
#include <cstdint>
#include <new>

#include "harness/test_driver.hpp"

using vitrine::test::TestDriver;

namespace {

bool heap_fails() {
    if (TestDriver::Aside::depth == 0) ++TestDriver::heap_allocations;
    return TestDriver::should_fail(TestDriver::Fault::heap, "a heap allocation");
}

bool system_fails(const char* call, int error) {
    if (!TestDriver::should_fail(TestDriver::Fault::system, call)) return false;
    errno = error;
    return true;
}

bool duplication_fails(int command) {
    return command == F_DUPFD_CLOEXEC && system_fails("duplicating an fd", EMFILE);
}

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): the linker's names
#define WRAP(Result, name, parameters, arguments, fails, failure) \
    extern "C" Result __real_##name parameters;                   \
    extern "C" Result __wrap_##name parameters {                  \
        return (fails) ? (failure) : __real_##name arguments;     \
    }

// clang-format off
// The symbols of operator new and fcntl depend on the widths of size_t and time_t.
#if SIZE_MAX == UINT32_MAX
WRAP(void*, _Znwj, (std::size_t size), (size), heap_fails(), throw std::bad_alloc())
#else
WRAP(void*, _Znwm, (std::size_t size), (size), heap_fails(), throw std::bad_alloc())
#endif
#if __TIMESIZE == 32 && _TIME_BITS == 64
WRAP(int, __fcntl_time64, (int fd, int command, std::intptr_t argument), (fd, command, argument),
     duplication_fails(command), -1)
#else
WRAP(int, fcntl64, (int fd, int command, std::intptr_t argument), (fd, command, argument),
     duplication_fails(command), -1)
#endif
WRAP(void*, aligned_alloc, (std::size_t alignment, std::size_t size), (alignment, size), heap_fails(), nullptr)
WRAP(int, memfd_create, (const char* name, unsigned flags), (name, flags), system_fails("memfd_create", EMFILE), -1)
WRAP(int, eventfd, (unsigned count, int flags), (count, flags), system_fails("eventfd", EMFILE), -1)
WRAP(int, socket, (int family, int type, int protocol), (family, type, protocol), system_fails("socket", EMFILE), -1)
WRAP(int, ftruncate64, (int fd, off_t size), (fd, size), system_fails("ftruncate", ENOSPC), -1)
WRAP(void*, mmap64, (void* at, std::size_t size, int access, int flags, int fd, off_t offset),
     (at, size, access, flags, fd, offset), system_fails("mmap", ENOMEM), MAP_FAILED)
// This is how a full shared-memory filesystem shows.
WRAP(int, madvise, (void* at, std::size_t size, int advice), (at, size, advice),
     advice == MADV_POPULATE_WRITE && system_fails("madvise", EFAULT), -1)
WRAP(int, drmSetClientCap, (int fd, std::uint64_t capability, std::uint64_t value), (fd, capability, value),
     capability == DRM_CLIENT_CAP_ATOMIC && TestDriver::hides_atomic_kms, -1)
// clang-format on
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)
