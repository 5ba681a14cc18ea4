#pragma once

#include "backend/own_window.hpp"
#include "wsi/surface.hpp"

namespace vitrine {

/// A surface of Vitrine's own making: a window on the desktop, or a whole display.
class Output {
public:
    /// Where the `output` setting says, or else the environment: Wayland, X11, then KMS. An empty extent
    /// fills the screen. Throws if there is nothing to show on at present.
    Output(Instance& instance, const std::string& title, Extent extent);
    ~Output();
    Output(const Output&) = delete;
    Output& operator=(const Output&) = delete;

    [[nodiscard]] VkSurfaceKHR surface() const { return surface_; }
    OwnWindow::State poll() { return window_ ? window_->poll() : OwnWindow::State{false, extent_}; }

private:
    Owned<Window> open(const std::string& title);

    Instance& instance_;
    Extent extent_;
    std::unique_ptr<OwnWindow> window_;
    VkSurfaceKHR surface_ = VK_NULL_HANDLE;
};

/// The whole of `display`, in its preferred mode.
Owned<Window> open_whole_display(Instance& instance, VkDisplayKHR display);

}  // namespace vitrine
