// The two functions of libc that the library stands in front of.

#include <amdgpu_drm.h>
#include <linux/dma-buf.h>
#include <linux/sync_file.h>
#include <poll.h>

#include <array>
#include <cerrno>
#include <cstdarg>
#include <cstdlib>
#include <string_view>
#include <thread>

#include "gpu/kernel/kernel.hpp"

[[gnu::visibility("default")]] constinit vitrine::test::SimulatedKernel vitrine_simulated_kernel{
    vitrine::test::kernel::make_sync_file, vitrine::test::kernel::time_of_sync_file,
    [] { return vitrine::test::kernel::count_dma_bufs() + vitrine::test::kernel::count_eventfds(); }};

namespace vitrine::test::kernel {

int next_ioctl(int fd, unsigned long request, void* argument) {
    static const auto next = reinterpret_cast<int (*)(int, unsigned long, ...)>(dlsym(RTLD_NEXT, "ioctl"));
    const int result = next(fd, request, argument);
    // drm-shim returns some errors as the kernel does inside.
    return result == -1 ? errno : -result;
}

namespace {

/// A process has one shim.
Driver driver_behind(int fd) {
    static std::atomic<Driver> known = Driver::unknown;
    if (known != Driver::unknown) return known;
    std::array<char, 32> name{};
    drm_version version{.name_len = name.size() - 1, .name = name.data()};
    next_ioctl(fd, DRM_IOCTL_VERSION, &version);
    constexpr std::array<std::string_view, 5> names{"amdgpu", "asahi", "i915", "msm", "nouveau"};
    return known = static_cast<Driver>(std::ranges::find(names, name.data()) - names.begin());
}

/// The shim answers with its own version of a struct, however much room the caller has, and lists no DMA engine.
int amdgpu_info(int fd, unsigned long request, const drm_amdgpu_info& asked) {
    alignas(std::uint64_t) std::array<std::byte, 4096> answer{};
    drm_amdgpu_info info = asked;
    info.return_pointer = reinterpret_cast<std::uintptr_t>(answer.data());
    const bool dma = info.query == AMDGPU_INFO_HW_IP_INFO && info.query_hw_ip.type == AMDGPU_HW_IP_DMA;
    const int result = next_ioctl(fd, request, &info);
    if (const char* chip = std::getenv("AMDGPU_GPU_ID"); dma && chip != nullptr && std::string_view(chip) == "navi21") {
        *reinterpret_cast<drm_amdgpu_info_hw_ip*>(answer.data()) = {.hw_ip_version_major = 5,
                                                                    .hw_ip_version_minor = 2,
                                                                    .ib_start_alignment = 256,
                                                                    .ib_size_alignment = 4,
                                                                    .available_rings = 3};
    }
    const std::span room = array_at<std::byte>(asked.return_pointer, asked.return_size);
    std::copy_n(answer.begin(), std::min(room.size(), answer.size()), room.begin());
    return result;
}

int drm_ioctl(int fd, unsigned long request, void* argument) {
    if (request == DRM_IOCTL_VERSION) return next_ioctl(fd, request, argument);
    const Driver driver = driver_behind(fd);
    if (driver == Driver::amdgpu && _IOC_NR(request) == DRM_COMMAND_BASE + DRM_AMDGPU_INFO)
        return amdgpu_info(fd, request, *static_cast<drm_amdgpu_info*>(argument));
    // The shim's answer to NOUVEAU_GET_ZCULL_INFO is garbage. Older kernels have no such request.
    if (driver == Driver::nouveau && _IOC_NR(request) == DRM_COMMAND_BASE + 0x13) return EINVAL;
    std::optional<int> result = syncobj_ioctl(request, argument);
    if (!result) result = submission_ioctl(driver, fd, request, argument);
    if (!result) result = buffer_ioctl(fd, request, argument, driver == Driver::amdgpu);
    return result ? *result : next_ioctl(fd, request, argument);
}

}  // namespace

}  // namespace vitrine::test::kernel

extern "C" [[gnu::visibility("default")]] int ioctl(int fd, unsigned long request, ...) noexcept {
    using namespace vitrine::test::kernel;
    va_list arguments;
    va_start(arguments, request);
    void* argument = va_arg(arguments, void*);
    va_end(arguments);

    // Some callers pass the request as an int, which arrives with its sign extended.
    request = static_cast<std::uint32_t>(request);
    const auto type = _IOC_TYPE(request);
    const auto handler = type == DRM_IOCTL_BASE   ? drm_ioctl
                         : type == DMA_BUF_BASE   ? dma_buf_ioctl
                         : type == SYNC_IOC_MAGIC ? sync_file_ioctl
                                                  : next_ioctl;
    const int error = handler(fd, request, argument);
    if (error > 0) errno = error;
    return error > 0 ? -1 : -error;
}

/// A memfd is always ready, and a dma-buf only once its fences have signalled.
extern "C" [[gnu::visibility("default")]] int ppoll(pollfd* fds, nfds_t count, const timespec* timeout,
                                                    const sigset_t* mask) {
    using namespace vitrine;
    static const auto next = reinterpret_cast<decltype(&ppoll)>(dlsym(RTLD_NEXT, "ppoll"));
    const bool may_be_dma_buf =
        count == 1 && (fds->events == POLLOUT || vitrine_simulated_kernel.lacks_sync_file_ioctls);
    const auto dma_buf = may_be_dma_buf ? test::SimulatedDmaBuf::of(fds->fd) : std::nullopt;
    if (!dma_buf) return next(fds, count, timeout, mask);
    const Time ready = std::max(dma_buf->written_until, (fds->events & POLLOUT) != 0 ? dma_buf->read_until : long_ago);
    const Time deadline =
        timeout != nullptr ? Clock::now() + std::chrono::seconds(timeout->tv_sec) + Duration(timeout->tv_nsec) : never;
    std::this_thread::sleep_until(std::min(ready, deadline));
    fds->revents = ready <= deadline ? fds->events : short{0};
    return fds->revents != 0 ? 1 : 0;
}
