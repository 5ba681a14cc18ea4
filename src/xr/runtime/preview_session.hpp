#pragma once

#include <condition_variable>
#include <deque>
#include <set>

#include "xr/runtime/screen.hpp"

namespace vitrine::xr {

struct Runtime;

/// An XrSession: its life cycle and the order of its frames. The runtime's lock guards it, and calls that
/// break a rule throw.
class PreviewSession {
public:
    PreviewSession(Runtime& runtime, const XrGraphicsBindingVulkanKHR& binding);
    PreviewSession(const PreviewSession&) = delete;
    PreviewSession& operator=(const PreviewSession&) = delete;

    void begin(XrViewConfigurationType configuration);
    void request_exit();
    void end();
    std::optional<XrEventDataSessionStateChanged> next_event();

    /// Blocks, with the lock released.
    void wait_frame(XrFrameState& state);
    /// True if it discards a frame.
    bool begin_frame();
    /// Presents, with the lock released.
    void end_frame(const XrFrameEndInfo& info);
    /// Blocks until the GPU has read the layers of every frame. It needs no lock.
    void finish_reading() { screen_.finish_reading(); }

    /// That of the library's session, so that the swapchain commands need no translation.
    [[nodiscard]] XrSession handle() const { return swapchains_.handle; }
    void require_alive() const;
    /// What a call that works returns: `result`, unless the session is about to be lost.
    [[nodiscard]] XrResult success(XrResult result = XR_SUCCESS) const;
    [[nodiscard]] bool focused() const { return state_ == XR_SESSION_STATE_FOCUSED; }

    Spaces spaces;
    std::set<XrActionSet> attached_sets;

private:
    struct Swapchains {
        Swapchains(PFN_vkGetInstanceProcAddr get_proc, const XrGraphicsBindingVulkanKHR& binding);
        ~Swapchains() { vitrine_xr_destroy_session(handle); }
        Swapchains(const Swapchains&) = delete;
        Swapchains& operator=(const Swapchains&) = delete;
        XrSession handle = XR_NULL_HANDLE;
    };

    void enter(XrSessionState state);
    /// Returns the number of views.
    std::uint32_t require_running() const;
    void compose(const XrFrameEndInfo& info, Composition& composition) const;
    void show(const Composition& composition, std::uint32_t views);

    Runtime& runtime_;
    // The screen is destroyed first, which waits for its reads of the swapchains' images.
    Swapchains swapchains_;
    Screen screen_;
    XrSessionState state_ = XR_SESSION_STATE_UNKNOWN;
    std::deque<XrEventDataSessionStateChanged> events_;
    std::optional<XrViewConfigurationType> configuration_;  ///< Unset unless the session is running.
    // A program may wait for one frame while it draws the one before.
    bool frame_waited_ = false;
    bool frame_begun_ = false;
    bool last_frame_given_ = false;
    std::condition_variable_any may_wait_;
};

}  // namespace vitrine::xr
