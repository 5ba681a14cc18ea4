// GEM buffers as dma-bufs. Each is a memfd that holds its fences' times, so other processes can use it too.

#include <amdgpu_drm.h>
#include <fcntl.h>
#include <linux/dma-buf.h>
#include <sys/mman.h>

#include <cerrno>
#include <map>
#include <mutex>

#include "base/fd.hpp"
#include "gpu/kernel/kernel.hpp"

namespace vitrine::test::kernel {

namespace {

struct GemBuffer {
    drm_amdgpu_gem_create_in made{.bo_size = 1U << 30};  ///< The size stands in where the driver is not amdgpu.
    bool has_tiling_metadata = false;
    UniqueFd dma_buf;
};

std::mutex buffers_mutex;
/// By device fd and handle.
auto& buffers = *new std::map<std::pair<int, std::uint32_t>, GemBuffer>;

int exported(int fd, std::uint32_t handle) {
    const auto found = buffers.find({fd, handle});
    return found != buffers.end() ? found->second.dma_buf.get() : -1;
}

int export_buffer(int fd, drm_prime_handle& request) {
    GemBuffer& buffer = buffers[{fd, request.handle}];
    if (!buffer.dma_buf) {
        const SimulatedDmaBuf state{.handle = request.handle,
                                    .explicit_sync = (buffer.made.domain_flags & AMDGPU_GEM_CREATE_EXPLICIT_SYNC) != 0,
                                    .has_tiling_metadata = buffer.has_tiling_metadata};
        buffer.dma_buf.reset(memfd_create("dma-buf", MFD_CLOEXEC));
        if (ftruncate(buffer.dma_buf.get(), static_cast<off_t>(buffer.made.bo_size)) != 0 ||
            pwrite(buffer.dma_buf.get(), &state, sizeof state, 0) != sizeof state) {
            return EMFILE;
        }
    }
    request.fd = fcntl(buffer.dma_buf.get(), F_DUPFD_CLOEXEC, 0);
    return request.fd >= 0 ? 0 : errno;
}

/// RADV asks for AMDGPU_GEM_USERPTR_ANONONLY, and only private anonymous memory takes this advice.
int pin_user_memory(const drm_amdgpu_gem_userptr& request) {
    void* start = array_at<std::byte>(request.addr, 1).data();
    const bool anonymous =
        madvise(start, request.size, MADV_WIPEONFORK) == 0 && madvise(start, request.size, MADV_KEEPONFORK) == 0;
    return anonymous || (request.flags & AMDGPU_GEM_USERPTR_ANONONLY) == 0 ? 0 : EPERM;
}

std::optional<int> amdgpu_buffer_ioctl(int fd, unsigned long request, void* argument) {
    switch (_IOC_NR(request) - DRM_COMMAND_BASE) {
        case DRM_AMDGPU_GEM_CREATE: {
            auto& create = *static_cast<drm_amdgpu_gem_create*>(argument);
            const drm_amdgpu_gem_create_in made = create.in;
            const int result = next_ioctl(fd, request, argument);
            if (result == 0) buffers[{fd, create.out.handle}] = {made};
            return result;
        }
        case DRM_AMDGPU_GEM_OP: {
            const auto& op = *static_cast<drm_amdgpu_gem_op*>(argument);
            if (op.op == AMDGPU_GEM_OP_GET_GEM_CREATE_INFO)
                array_at<drm_amdgpu_gem_create_in>(op.value, 1)[0] = buffers[{fd, op.handle}].made;
            return 0;
        }
        case DRM_AMDGPU_GEM_METADATA: {
            const auto& metadata = *static_cast<drm_amdgpu_gem_metadata*>(argument);
            if (metadata.op != AMDGPU_GEM_METADATA_OP_SET_METADATA || metadata.data.tiling_info == 0) return 0;
            buffers[{fd, metadata.handle}].has_tiling_metadata = true;
            SimulatedDmaBuf::change(exported(fd, metadata.handle),
                                    [](auto& state) { state.has_tiling_metadata = true; });
            return 0;
        }
        case DRM_AMDGPU_GEM_USERPTR: return pin_user_memory(*static_cast<drm_amdgpu_gem_userptr*>(argument));
        default: return std::nullopt;
    }
}

}  // namespace

std::size_t count_dma_bufs() {
    const std::scoped_lock lock(buffers_mutex);
    return static_cast<std::size_t>(
        std::ranges::count_if(buffers, [](const auto& each) { return static_cast<bool>(each.second.dma_buf); }));
}

std::optional<int> buffer_ioctl(int fd, unsigned long request, void* argument, bool amdgpu) {
    const std::scoped_lock lock(buffers_mutex);
    if (request == DRM_IOCTL_PRIME_HANDLE_TO_FD) return export_buffer(fd, *static_cast<drm_prime_handle*>(argument));
    if (request == DRM_IOCTL_PRIME_FD_TO_HANDLE) {
        auto& prime = *static_cast<drm_prime_handle*>(argument);
        const std::optional<SimulatedDmaBuf> state = SimulatedDmaBuf::of(prime.fd);
        if (state) prime.handle = state->handle;
        return state && exported(fd, state->handle) >= 0 ? 0 : EINVAL;
    }
    if (request == DRM_IOCTL_GEM_CLOSE) buffers.erase({fd, static_cast<drm_gem_close*>(argument)->handle});
    return amdgpu ? amdgpu_buffer_ioctl(fd, request, argument) : std::nullopt;
}

int dma_buf_ioctl(int fd, unsigned long request, void* argument) {
    if (request != DMA_BUF_IOCTL_IMPORT_SYNC_FILE && request != DMA_BUF_IOCTL_EXPORT_SYNC_FILE)
        return next_ioctl(fd, request, argument);
    if (vitrine_simulated_kernel.lacks_sync_file_ioctls) return ENOTTY;
    // The two requests have one layout.
    auto& sync = *static_cast<dma_buf_export_sync_file*>(argument);
    const bool writes = (sync.flags & DMA_BUF_SYNC_WRITE) != 0;
    if (request == DMA_BUF_IOCTL_EXPORT_SYNC_FILE) {
        const std::optional<SimulatedDmaBuf> state = SimulatedDmaBuf::of(fd);
        if (!state) return ENOTTY;
        sync.fd = make_sync_file(std::max(state->written_until, writes ? state->read_until : long_ago));
        return sync.fd >= 0 ? 0 : errno;
    }
    const std::optional<Time> fence = time_of_sync_file(sync.fd);
    const std::scoped_lock lock(buffers_mutex);
    const auto add = [&](SimulatedDmaBuf& state) {
        Time& until = writes ? state.written_until : state.read_until;
        until = std::max(until, fence.value_or(long_ago));
    };
    return fence && SimulatedDmaBuf::change(fd, add) ? 0 : EINVAL;
}

Time implicit_fence_of(int fd, std::uint32_t handle) {
    const std::scoped_lock lock(buffers_mutex);
    const int dma_buf = exported(fd, handle);
    const auto state = dma_buf >= 0 ? SimulatedDmaBuf::of(dma_buf) : std::nullopt;
    return state && !state->explicit_sync ? state->read_until : long_ago;
}

void note_use(int fd, std::uint32_t handle, std::optional<Time> written_until) {
    const std::scoped_lock lock(buffers_mutex);
    const int dma_buf = exported(fd, handle);
    if (dma_buf < 0) return;
    SimulatedDmaBuf::change(dma_buf, [&](SimulatedDmaBuf& state) {
        ++state.submissions;
        state.written_until = std::max(state.written_until, written_until.value_or(long_ago));
    });
}

}  // namespace vitrine::test::kernel
