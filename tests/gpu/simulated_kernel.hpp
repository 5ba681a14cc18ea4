#pragma once

// Mesa's drm-shim lets a real GPU driver run with no GPU, but has no fences and no dma-bufs. The library in
// `kernel`, preloaded in front of it, adds them, and makes submissions take time. This is what tests see of it.

#include <dlfcn.h>
#include <unistd.h>

#include <atomic>
#include <optional>

#include "base/clock.hpp"

namespace vitrine::test {

struct SimulatedKernel {
    /// Null unless the library is preloaded.
    static SimulatedKernel* get() {
        static auto* const kernel = static_cast<SimulatedKernel*>(dlsym(RTLD_DEFAULT, "vitrine_simulated_kernel"));
        return kernel;
    }

    /// A sync file that signals at that time.
    int (*make_sync_file)(Time signals_at);
    std::optional<Time> (*time_of_sync_file)(int fd);
    /// It keeps an fd for each exported buffer, whose closing Turnip puts off, and for each point that is watched.
    std::size_t (*own_fds)();
    /// How long the GPU takes for the next submission. Others take TEST_GPU_MS, or no time.
    std::atomic<Duration> next_cost{};
    /// As before Linux 6.0: fences pass to and from a dma-buf only by submissions and poll.
    std::atomic<bool> lacks_sync_file_ioctls = false;
    std::atomic<long> submissions = 0;      ///< Those that have commands.
    std::atomic<Time> busy_until{};         ///< When the last of them ends.
    std::atomic<long> dma_submissions = 0;  ///< Those of them on amdgpu's copy engine.
};

/// The first bytes of the memfd that stands for a dma-buf.
struct SimulatedDmaBuf {
    static constexpr std::uint64_t known_magic = 0x6675622d616d64;

    static std::optional<SimulatedDmaBuf> of(int fd) {
        SimulatedDmaBuf read;
        const bool whole = pread(fd, &read, sizeof read, 0) == sizeof read;
        return whole && read.magic == known_magic ? std::optional(read) : std::nullopt;
    }

    /// False if `fd` is no such memfd.
    template <class Change>
    static bool change(int fd, Change change) {
        std::optional<SimulatedDmaBuf> state = of(fd);
        if (!state) return false;
        change(*state);
        return pwrite(fd, &*state, sizeof *state, 0) == sizeof *state;
    }

    std::uint64_t magic = known_magic;
    Time written_until;
    Time read_until;
    std::uint32_t handle = 0;
    /// AMDGPU_GEM_CREATE_EXPLICIT_SYNC: the kernel holds no reader back for the buffer's fences.
    bool explicit_sync = false;
    bool has_tiling_metadata = false;  ///< By which a consumer reads an image that has no modifier.
    long submissions = 0;              ///< Those that listed it, and so kept it in the GPU's reach.
};

}  // namespace vitrine::test
