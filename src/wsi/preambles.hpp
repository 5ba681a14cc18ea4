#pragma once

#include <atomic>
#include <mutex>
#include <span>

#include "image/driver.hpp"

namespace vitrine {

/// Commands that an acquired image needs run before it is used. They go at the head of the program's own batches,
/// so that acquire submits nothing. Thread-safe.
class Preambles {
public:
    struct Preamble {
        const void* image = nullptr;
        std::uint32_t family = 0;
        VkCommandBuffer commands = VK_NULL_HANDLE;
        bool once = false;
        /// One that runs once is held back until a batch waits for acquire's semaphore, or this sync file signals.
        VkSemaphore semaphore = VK_NULL_HANDLE;
        int release_fence = -1;
        std::uint64_t ran_on = 0;  ///< The `Queue::bit` of each queue that has had it.
    };

    explicit Preambles(Allocator& allocator) : all_(&allocator) {}

    void add(const Preamble& preamble);
    /// Returns the queues that ran a preamble of the image.
    std::uint64_t remove(const void* image) noexcept;
    [[nodiscard]] bool empty() const { return !any_due_; }

    /// The batches with the preambles that are due on that queue. What it makes lies in `scratch`.
    Vector<VkSubmitInfo> prefix(std::span<const VkSubmitInfo> batches, std::uint32_t family, std::uint64_t queue_bit,
                                std::pmr::memory_resource& scratch);
    Vector<VkSubmitInfo2> prefix(std::span<const VkSubmitInfo2> batches, std::uint32_t family, std::uint64_t queue_bit,
                                 std::pmr::memory_resource& scratch);

private:
    template <class Batch>
    Vector<Batch> prefix_all(std::span<const Batch> batches, std::uint32_t family, std::uint64_t queue_bit,
                             std::pmr::memory_resource& scratch);
    void count_due();

    std::mutex mutex_;
    Vector<Preamble> all_;
    std::atomic<bool> any_due_ = false;
};

}  // namespace vitrine
