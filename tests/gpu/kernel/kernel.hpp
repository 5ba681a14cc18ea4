#pragma once

// A fence is the time at which it signals, which is known as soon as its work is submitted.
// Functions that stand for ioctls return 0 or an errno value.

#include <cstddef>
#include <span>

#include "gpu/simulated_kernel.hpp"

extern "C" vitrine::test::SimulatedKernel vitrine_simulated_kernel;

namespace vitrine::test::kernel {

/// An array that an ioctl names by its address as an integer.
template <class Element>
std::span<Element> array_at(std::uint64_t address, std::size_t count) {
    return {reinterpret_cast<Element*>(static_cast<std::uintptr_t>(address)), count};
}

/// Passes the call on to drm-shim, and from there to Linux.
int next_ioctl(int fd, unsigned long request, void* argument);

// sync_files.cpp
int make_sync_file(Time signals_at);
std::optional<Time> time_of_sync_file(int fd);
int sync_file_ioctl(int fd, unsigned long request, void* argument);

// syncobjs.cpp
/// Unset if the request is not for a syncobj.
std::optional<int> syncobj_ioctl(unsigned long request, void* argument);
/// `long_ago` if the point has no fence. Point 0 is that of a binary syncobj.
Time fence_of(std::uint32_t syncobj, std::uint64_t point);
void set_fence(std::uint32_t syncobj, std::uint64_t point, Time fence);

// buffers.cpp
int dma_buf_ioctl(int fd, unsigned long request, void* argument);
/// Unset if the request is not one that buffers are followed through.
std::optional<int> buffer_ioctl(int fd, unsigned long request, void* argument, bool amdgpu);
std::size_t count_dma_bufs();
std::size_t count_eventfds();
/// What a submission that lists the buffer waits for.
Time implicit_fence_of(int fd, std::uint32_t handle);
void note_use(int fd, std::uint32_t handle, std::optional<Time> written_until);

// submissions.cpp
enum class Driver { amdgpu, asahi, i915, msm, nouveau, unknown };
/// Unset if the request submits nothing.
std::optional<int> submission_ioctl(Driver driver, int fd, unsigned long request, void* argument);

}  // namespace vitrine::test::kernel
