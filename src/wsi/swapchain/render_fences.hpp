#pragma once

#include "image/image_set.hpp"
#include "scheduler/scheduler.hpp"

namespace vitrine {

/// Follows the presented frames that the GPU has yet to finish, and tells the scheduler as each ends. It needs the
/// surface's lock.
class RenderFences {
public:
    RenderFences(const ImageSet& images, Scheduler& scheduler) : images_(images), scheduler_(scheduler) {}

    void add(ImageIndex image, Serial serial) { rendering_[image] = serial; }
    [[nodiscard]] bool pending(ImageIndex image) const { return rendering_[image] != 0; }
    /// Looks which fences have signalled.
    void collect(Time now) noexcept;
    /// For a pending image whose rendering is known to have ended.
    void note_rendered(ImageIndex image, Time time) noexcept;

    /// Sets `fence` to the one that the scheduler waits for, unless another swapchain has set it already.
    void ask_to_watch(int& fence) noexcept;
    /// Whether the last `ask_to_watch` set it.
    [[nodiscard]] bool watched() const { return watched_; }

private:
    [[nodiscard]] std::optional<ImageIndex> oldest() const;

    const ImageSet& images_;
    Scheduler& scheduler_;
    std::array<Serial, max_images> rendering_{};  ///< 0 for an image that is not pending.
    bool watched_ = false;
};

}  // namespace vitrine
