#pragma once

#include <mutex>
#include <variant>
#include <vector>

#include "backend/buffer.hpp"
#include "base/event_loop.hpp"
#include "base/pacing.hpp"

namespace vitrine {

/// The consumer has taken frame `serial` and wants the next. A hidden window sends none.
struct FrameCallback {
    Serial serial;
    Time time;
};
/// Frame `serial` reached the screen. `refresh` is zero if it is not known or has not changed.
struct Shown {
    Serial serial;
    Time time;
    Duration refresh;
};
/// The consumer no longer needs the buffer.
struct Released {
    BufferId buffer;
};
struct Resized {
    Extent extent;
};
/// `Window::can_show` has turned true.
struct Unblocked {};
/// The consumer runs, and has read all that was sent before `Window::ping`.
struct Pong {};
/// `Pacing::honours_targets` has changed.
struct HonoursTargets {
    bool honours;
};
/// `Window::dma_buf_support` may have a new answer.
struct ModifiersChanged {};
/// A new swapchain would get better buffers. Reasons are string literals.
struct BetterBuffers {
    const char* reason;
};
/// The present buffers can no longer be shown, though new ones could.
struct BuffersUnusable {
    const char* reason;
};
struct Lost {
    const char* reason;
};

using WindowEvent = std::variant<FrameCallback, Shown, Released, Resized, Unblocked, Pong, HonoursTargets,
                                 ModifiersChanged, BetterBuffers, BuffersUnusable, Lost>;

/// Carries events from a platform to its surface. A platform may report from any thread, under any lock.
class Inbox {
public:
    Inbox();

    void report(const WindowEvent& event) noexcept;
    /// Sets the task that runs after each report. Null for none.
    void deliver_to(Task* reader);
    [[nodiscard]] bool empty();
    /// The events since the last call, valid until the next. One thread at a time.
    const std::vector<WindowEvent>& take();

private:
    std::mutex mutex_;
    Task* reader_ = nullptr;
    std::vector<WindowEvent> unread_;
    std::vector<WindowEvent> taken_;
};

}  // namespace vitrine
