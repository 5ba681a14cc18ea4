#pragma once

#include "presenter/presenter.hpp"

namespace vitrine {

/// Draws a frame's pattern as unfinished, keeps the GPU busy with copies between two buffers, and then draws it as
/// finished. It needs no shader and no feature. One thread at a time; failures throw.
class SlowRenderer {
public:
    static constexpr VkFormat format = VK_FORMAT_B8G8R8A8_UNORM;

    explicit SlowRenderer(Queue& queue);
    ~SlowRenderer();
    SlowRenderer(const SlowRenderer&) = delete;
    SlowRenderer& operator=(const SlowRenderer&) = delete;

    /// Finds the number of copies that outlasts several refreshes on this GPU, and returns how long they take.
    /// Throws if the GPU does not carry them out.
    Duration calibrate();
    /// The frame takes the calibrated time, or `wanted` if that is longer and safe.
    void record(const Presenter::Frame& frame, unsigned number, Duration wanted);
    /// Blocks until all that was submitted has run. It asks the driver, and trusts no fence of Vitrine's.
    VkResult wait_idle() const;

private:
    struct Storage {
        UniqueMemory memory;
        UniqueBuffer buffer;
    };

    [[nodiscard]] Storage make_storage(VkDeviceSize size, bool for_host) const;
    [[nodiscard]] Duration time_copies(VkCommandBuffer commands) const;
    void record_copies(VkCommandBuffer commands, unsigned count) const;
    void record_pattern(const Presenter::Frame& frame, unsigned number, bool finished) const;
    void record_full_barrier(VkCommandBuffer commands) const;

    Queue& queue_;
    Device& device_;
    const Gpu& gpu_;
    Storage scratch_;
    Storage result_;
    unsigned copies_ = 1;
    Duration copies_time_ = 1s;
    VkRenderPass render_pass_ = VK_NULL_HANDLE;
    std::vector<VkFramebuffer> framebuffers_;  ///< One for each frame so far.
};

}  // namespace vitrine
