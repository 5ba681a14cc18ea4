#pragma once

#include <span>

#include "image/presentable_image.hpp"

namespace vitrine {

/// The GPU work that passes one image to the consumer and takes it back: the copy, the barriers, the transfer
/// of ownership and the fences. The caller holds the lock of any queue that it passes in.
class Handover {
public:
    explicit Handover(const PresentableImage& image);
    ~Handover() { wait_idle(); }
    Handover(const Handover&) = delete;
    Handover& operator=(const Handover&) = delete;

    /// Does all of `give` that can fail before the program's semaphores are touched.
    void prepare(std::uint32_t family);
    /// Queues the work that follows the program's rendering.
    void give(VkQueue queue, std::uint32_t family, std::span<const VkSemaphore> waits,
              const VkPipelineStageFlags* stages);
    /// Arranges for the consumer to wait for that work. False if the CPU must.
    bool pass_fence_on();
    /// A sync file for that work, or -1 if the driver exports none or the work has ended.
    [[nodiscard]] int render_fence() const { return render_fence_.get(); }
    void wait_rendered();
    [[nodiscard]] bool idle() const;
    void wait_idle() noexcept;

    /// Gathers what must signal before the program writes to the image again: the release fence.
    void collect_release_fence();
    /// Waits for it on the CPU. False at `deadline`.
    bool wait_for_release(Time deadline);
    /// Makes the semaphore and the fence, where not null, signal with it. If this throws, neither does.
    void import_release_fence(VkSemaphore semaphore, VkFence fence);
    /// The family that must take the image back from the consumer with `take_back`, if one must.
    [[nodiscard]] std::optional<std::uint32_t> lent_by() const { return lent_by_; }
    /// Queues that, after the release fence.
    void take_back(VkQueue queue);

private:
    struct Recording {
        std::uint32_t family = 0;
        UniqueCommandPool pool;
        VkCommandBuffer give = VK_NULL_HANDLE;
        VkCommandBuffer take_back = VK_NULL_HANDLE;
    };

    /// A fence, and whether a submission will signal it.
    struct Submission {
        UniqueFence fence;
        bool pending = false;
    };

    const Recording& recording_for(std::uint32_t family);
    void settle(Submission& submission);
    void submit(VkQueue queue, const VkSubmitInfo& info, Submission& submission);
    void export_render_fence();
    [[nodiscard]] UniqueFd copy_of_release_fence() const;
    void import_into(VkSemaphore semaphore) const;

    const PresentableImage& image_;
    const Gpu& gpu_;
    Vector<Recording> recordings_;
    Submission given_;
    Submission taken_back_;
    UniqueSemaphore exported_;
    UniqueSemaphore imported_;
    UniqueFd render_fence_;
    UniqueFd release_fence_;
    std::optional<std::uint32_t> lent_by_;
};

}  // namespace vitrine
