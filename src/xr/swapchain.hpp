#pragma once

#include <condition_variable>

#include "scheduler/xr_order.hpp"
#include "xr/images.hpp"

namespace vitrine::xr {

class Session;

/// Joins OpenXR's order, which decides, to Vulkan images and a clock. Thread-safe; a call out of order throws.
class Swapchain {
public:
    /// Throws if the handle is not live.
    static Swapchain& of(XrSwapchain handle);

    Swapchain(Session& session, const XrSwapchainCreateInfo& info, std::uint32_t count);
    ~Swapchain();
    Swapchain(const Swapchain&) = delete;
    Swapchain& operator=(const Swapchain&) = delete;

    ImageIndex acquire();
    /// False at `deadline`.
    bool wait(Time deadline);
    void release();

    ImageIndex take();
    void give_back(ImageIndex image);
    /// Follows the session's loss, and ends waits.
    void lose();

    [[nodiscard]] XrSwapchain handle() const { return handle_; }
    [[nodiscard]] Session& session() const { return session_; }
    [[nodiscard]] const Images& images() const { return images_; }

private:
    XrSwapchain handle_ = new_handle<XrSwapchain>();
    Session& session_;
    Images images_;
    std::mutex mutex_;
    std::condition_variable changed_;
    XrOrder order_;
};

}  // namespace vitrine::xr
