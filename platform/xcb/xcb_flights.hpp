#pragma once

#include <xcb/present.h>

#include "xcb/xcb_painter.hpp"

namespace vitrine {

/// Puts pixmaps on a window, by Present or else by CopyArea, and follows each until the server is done with
/// it. Needs the link's lock.
class XcbFlights {
public:
    struct Frame {
        Serial serial = 0;
        BufferId buffer = 0;
        Sync sync = Sync::queue;
        bool is_dma_buf = false;
    };

    XcbFlights(XcbLink& link, xcb_window_t window, Inbox& inbox);
    ~XcbFlights();
    XcbFlights(const XcbFlights&) = delete;
    XcbFlights& operator=(const XcbFlights&) = delete;

    [[nodiscard]] bool has_room() const { return std::ranges::any_of(flights_, &Flight::over); }
    void send(const Frame& frame, XcbPixmap& pixmap, const Damage& damage);
    void on_event(const xcb_generic_event_t& event);
    [[nodiscard]] Duration refresh() const { return refresh_; }

private:
    struct Flight {
        Frame frame;
        std::uint32_t tag = 0;
        unsigned sequence = 0;
        bool complete = true;
        bool idle = true;

        [[nodiscard]] bool over() const { return complete && idle; }
    };

    void present(Flight& flight, XcbPixmap& pixmap, const Damage& damage);
    void completed(Flight& flight, const xcb_present_complete_notify_event_t& event);
    void idled(Flight& flight);
    template <class Action>
    void with_flight(std::uint32_t tag, Action action);

    XcbLink& link_;
    xcb_window_t window_;
    Inbox& inbox_;
    std::uint32_t id_;  ///< Names this window's Present events and echoes.
    xcb_xfixes_region_t region_ = XCB_NONE;
    std::array<Flight, 32> flights_{};
    std::uint32_t last_tag_ = 0;
    bool first_ = true;
    std::uint8_t last_mode_ = XCB_PRESENT_COMPLETE_MODE_COPY;
    Duration refresh_;
};

}  // namespace vitrine
