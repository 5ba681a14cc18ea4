#pragma once

#include "wsi/swapchain/render_fences.hpp"
#include "wsi/swapchain/status.hpp"
#include "wsi/swapchain_plan.hpp"

namespace vitrine {

/// Gives the window each frame that the scheduler dispatches, placed for the window's size, and hears when its buffer
/// comes back. It needs the surface's lock.
class FrameSender {
public:
    FrameSender(Surface& surface, const SwapchainPlan& plan, Scheduler& scheduler, const ImageSet& images,
                const RenderFences& fences, SwapchainStatus& status)
        : surface_(surface), plan_(plan), scheduler_(scheduler), images_(images), fences_(fences), status_(status) {}

    /// For the image's next frame. Null for the whole image, placed as the swapchain says.
    void set_rectangles(ImageIndex image, const VkDisplayPresentInfoKHR* rectangles) {
        rectangles_[image] = rectangles != nullptr ? std::optional(*rectangles) : std::nullopt;
    }
    /// The source and target of `ShowParams`, for a frame with these rectangles or with none.
    [[nodiscard]] std::pair<Rect, Rect> placement(const VkDisplayPresentInfoKHR* rectangles) const;
    /// Sends one frame of `swapchain`, if one is due.
    bool send_due(const SurfaceListener& swapchain, Time now) noexcept;
    void released(BufferId buffer);
    void resized(Extent extent);
    /// Whether the consumer holds a shared presentable image, which the scheduler sees as always acquired.
    [[nodiscard]] bool shared_image_is_shown() const { return unreleased_shows_ > 0; }

private:
    Surface& surface_;
    const SwapchainPlan& plan_;
    Scheduler& scheduler_;
    const ImageSet& images_;
    const RenderFences& fences_;
    SwapchainStatus& status_;
    std::array<std::optional<VkDisplayPresentInfoKHR>, max_images> rectangles_{};
    std::optional<Extent> window_extent_;
    std::optional<TransformedFrame> last_transformed_;
    int unreleased_shows_ = 0;
};

}  // namespace vitrine
