#pragma once

#include "wsi/swapchain/acquire_signaller.hpp"
#include "wsi/swapchain/ready_fd.hpp"
#include "wsi/swapchain/render_fences.hpp"

namespace vitrine {

/// vkAcquireNextImageKHR and vkReleaseSwapchainImagesKHR: the wait for the scheduler's answer, and the memory of
/// deferred images. Each call takes the surface's lock itself.
class Acquirer {
public:
    Acquirer(Surface& surface, Scheduler& scheduler, const ImageSet& images, SwapchainStatus& status,
             RenderFences& fences, const ReadyFd& ready_fd, AcquireSignaller& signaller)
        : surface_(surface),
          scheduler_(scheduler),
          images_(images),
          status_(status),
          fences_(fences),
          ready_fd_(ready_fd),
          signaller_(signaller) {}

    /// Blocks for `timeout` nanoseconds at most.
    VkResult acquire(std::uint64_t timeout, VkSemaphore semaphore, VkFence fence, std::uint32_t* index);
    void release(std::span<const std::uint32_t> images);
    /// Gives a deferred image its memory, for an image of the program's that is to be bound to it. False if the
    /// swapchain is out of date.
    bool bind_memory_for_alias(ImageIndex image);
    /// Has the next acquire look whether a new swapchain would get better buffers. This one needs the lock.
    void modifiers_changed() { modifiers_changed_ = true; }

private:
    /// The scheduler's first answer that grants or fails, or else its last before `deadline`.
    Acquisition wait_for_image(Surface::Lock& lock, Time deadline);
    /// Asks the driver, so it happens within the program's calls, and with the lock released.
    void reconsider_transport(Surface::Lock& lock);
    bool bind_memory(ImageIndex image);

    Surface& surface_;
    Scheduler& scheduler_;
    const ImageSet& images_;
    SwapchainStatus& status_;
    RenderFences& fences_;
    const ReadyFd& ready_fd_;
    AcquireSignaller& signaller_;
    bool modifiers_changed_ = false;
};

}  // namespace vitrine
