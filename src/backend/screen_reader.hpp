#pragma once

// Reading the screen back, for `vitrine selftest`. Only the command is built with these; the library is not.

#include <memory>
#include <string>
#include <vector>

#include "backend/pixel_copy.hpp"
#include "backend/window.hpp"

namespace vitrine {

/// One thread at a time, beside those that present. Opening and reading throw a `Failure` that says why the screen
/// cannot be read.
class ScreenReader {
public:
    virtual ~ScreenReader() = default;
    /// Pictures in which the window may be found, in any place, scale and orientation. They are valid until the next
    /// call, and there are none if nothing is new. It waits for `server_timeout` at most.
    virtual std::vector<Pixels> read() = 0;
};

/// Through wlr-screencopy, every output of the compositor that the environment names.
std::unique_ptr<ScreenReader> open_wayland_screen_reader();
/// Through GetImage, a window of the server that the environment names.
std::unique_ptr<ScreenReader> open_xcb_screen_reader(const Window& window);
/// Through a writeback connector, the display that `window` shows on. No swapchain may be made on it meanwhile, and
/// the device's flips wait for each read.
std::unique_ptr<ScreenReader> open_drm_screen_reader(const Window& window);
/// Each frame that a headless surface writes to `directory`, in order. It removes the files that it has read.
std::unique_ptr<ScreenReader> open_headless_screen_reader(const std::string& directory);

}  // namespace vitrine
