#pragma once

#include "xr/runtime/frame_clock.hpp"
#include "xr/runtime/layer_renderer.hpp"

namespace vitrine::xr {

/// A session's window or display, driven from the program's own device and queue. The program destroys its Vulkan
/// objects without telling the runtime, so Vitrine is on top of them only for as long as this lives.
class Screen {
public:
    /// `has_extensions` is whether the device was made for Vitrine's transports. Throws if there is no output.
    Screen(PFN_vkGetInstanceProcAddr get_proc, const XrGraphicsBindingVulkanKHR& binding, bool has_extensions,
           Extent extent);

    /// The only call that uses the queue. False once the user has closed the window; throws if the output is lost.
    bool show(const Composition& composition, std::uint32_t views);
    /// Blocks until the GPU has read the layers of every frame, and keeps nothing that refers to their images.
    void finish_reading();
    FrameClock& clock() { return clock_; }

private:
    Owned<Instance> instance_;
    Owned<Device> device_;
    std::mutex presenter_mutex_;
    // The presenter is destroyed first, which waits for the commands that the renderer recorded.
    LayerRenderer renderer_;
    Presenter presenter_;
    std::uint64_t generation_ = 0;
    FrameClock clock_;
};

}  // namespace vitrine::xr
