#pragma once

#include <xcb/randr.h>

#include "base/geometry.hpp"
#include "base/ring.hpp"
#include "xcb/xcb_connection.hpp"

namespace vitrine {

/// What RandR states of the monitor that shows most of a window. It never waits for the server: `update` sends
/// questions, and takes in the answers to earlier ones. Needs the connection's lock.
class XcbMonitor {
public:
    XcbMonitor(XcbConnection& connection, xcb_window_t root, xcb_window_t window);
    ~XcbMonitor();
    XcbMonitor(const XcbMonitor&) = delete;
    XcbMonitor& operator=(const XcbMonitor&) = delete;

    void on_event(const xcb_generic_event_t& event);
    /// The next `update` asks where the window is, however lately one did.
    void forget_position() { next_position_at_ = long_ago; }
    /// Needs a session, since it may read events. True if no question is open.
    bool update(Extent window);

    /// Zero if no rate is stated, as on Xvfb.
    [[nodiscard]] Duration refresh() const { return refresh_; }
    /// Whether any monitor of the screen can vary its refresh.
    [[nodiscard]] bool vrr_capable() const { return vrr_capable_; }

private:
    enum class Question { resources, crtc, vrr_capable, position };
    struct Asked {
        Question question = Question::resources;
        unsigned sequence = 0;
    };
    struct Crtc {
        Rect area;
        Duration refresh{};
    };
    static constexpr std::size_t most_monitors = 32;

    void ask(Question question, unsigned sequence) { asked_.push({question, sequence}); }
    void take_in(Question question, void* reply);
    void choose(Extent window);

    XcbConnection& connection_;
    xcb_window_t root_;
    xcb_window_t window_;
    Ring<Asked, 2 * most_monitors + 2> asked_;
    bool stale_;
    Reply<xcb_randr_get_screen_resources_current_reply_t> resources_;
    std::array<Crtc, most_monitors> crtcs_{};
    std::size_t crtc_count_ = 0;
    bool vrr_capable_ = false;
    Rect position_;
    Time next_position_at_;
    Duration refresh_{};
};

}  // namespace vitrine
