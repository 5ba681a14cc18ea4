#pragma once

#include "image/image_set.hpp"
#include "scheduler/frame.hpp"
#include "wsi/device.hpp"

namespace vitrine {

/// Makes an acquired image safe to draw to: it signals the program's semaphore and fence once the consumer's reads
/// have ended, and has the image's preambles run before its use. It needs no lock.
class AcquireSignaller {
public:
    AcquireSignaller(Device& device, const ImageSet& images)
        : device_(device), images_(images), last_queue_(device.queues.front().get()) {}

    /// False if the release fence, or the queue that is needed, kept it waiting until `deadline`.
    bool signal(ImageIndex image, Time deadline, VkSemaphore semaphore, VkFence fence);
    /// A signal that needs a submission goes to the queue that presented last.
    void presented_on(Queue& queue) { last_queue_ = &queue; }

    /// The image leaves the program. Its own render fence will follow the preambles on `covered_queues`.
    void end_preambles(ImageIndex image, std::uint64_t covered_queues = 0) noexcept;
    [[nodiscard]] bool preambles_may_run() const { return preamble_queues_ != 0; }
    /// Waits until the GPU runs no command of any of the images.
    void wait_idle() noexcept;

private:
    void begin_preambles(ImageIndex image, VkSemaphore semaphore);

    Device& device_;
    const ImageSet& images_;
    Queue* last_queue_;
    std::atomic<std::uint64_t> preamble_queues_ = 0;  ///< Where commands of these images may still be running.
};

}  // namespace vitrine
