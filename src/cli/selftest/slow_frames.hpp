#pragma once

#include "cli/selftest/slow_renderer.hpp"

namespace vitrine {

/// What a user should see of the slow frames, and what not.
inline constexpr const char* slow_frames_advice =
    "Frames that are slow to render follow. Keep the window uncovered, and the pointer off it.\n"
    "Each should show straight grey and blue bars inside a border of three colours.\n"
    "Red or pink bars are an unfinished frame, and bars that break sideways are a torn one.\n";

/// Presents slow frames and checks what the screen shows of them.
class SlowFrames {
public:
    explicit SlowFrames(Queue& queue) : queue_(queue), renderer_(queue) {}

    Duration calibrate() { return renderer_.calibrate(); }
    /// Says what was read back. Throws the faults, or `Skipped`.
    std::string show(Output& output, VkPresentModeKHR mode, Transport transport);

private:
    std::string show_on(Output& output, VkPresentModeKHR mode, Transport transport, const std::string& frame_files);

    Queue& queue_;
    SlowRenderer renderer_;
    /// Numbers go on from check to check, because each begins with the last one's frame on the screen.
    unsigned next_number_ = 0;
};

}  // namespace vitrine
