#include "xcb/xcb_flights.hpp"

#include <xcb/xfixes.h>

namespace vitrine {

namespace {

xcb_rectangle_t to_xcb(const Rect& rect) {
    return {static_cast<std::int16_t>(rect.x), static_cast<std::int16_t>(rect.y),
            static_cast<std::uint16_t>(rect.width), static_cast<std::uint16_t>(rect.height)};
}

}  // namespace

XcbFlights::XcbFlights(XcbLink& link, xcb_window_t window, Inbox& inbox)
    : link_(link), window_(window), inbox_(inbox), id_(xcb_generate_id(link.get())), refresh_(link.server().refresh) {
    if (!link.server().present) return;
    xcb_present_select_input(link.get(), id_, window,
                             XCB_PRESENT_EVENT_MASK_COMPLETE_NOTIFY | XCB_PRESENT_EVENT_MASK_IDLE_NOTIFY);
    region_ = xcb_generate_id(link.get());
    xcb_xfixes_create_region(link.get(), region_, 0, nullptr);
    // The server tells every listener of every present to the window, so tags must differ between surfaces.
    last_tag_ = id_ << 20;
}

XcbFlights::~XcbFlights() {
    if (region_ == XCB_NONE) return;
    xcb_present_select_input(link_.get(), id_, window_, XCB_PRESENT_EVENT_MASK_NO_EVENT);
    xcb_xfixes_destroy_region(link_.get(), region_);
}

void XcbFlights::send(const Frame& frame, XcbPixmap& pixmap, const Damage& damage) {
    // A torn frame would overtake one that waits for the refresh, and then be covered by it.
    const bool one_waits =
        std::ranges::any_of(flights_, [](const Flight& f) { return !f.complete && f.frame.sync != Sync::tear; });
    Flight& flight = *std::ranges::find_if(flights_, &Flight::over);
    flight = {frame, ++last_tag_, 0, false, false};
    if (frame.sync == Sync::tear && one_waits) flight.frame.sync = Sync::replace;
    // Only a whole frame makes the server drop one that waits. Two for the same refresh may land in either order.
    // An earlier surface on the window may have left one.
    const bool whole = std::exchange(first_, false) || one_waits;
    if (link_.server().present) return present(flight, pixmap, whole ? Damage(rect_of(pixmap.extent)) : damage);

    for (const Rect& rect : damage) {
        const auto [x, y, width, height] = to_xcb(rect);
        xcb_copy_area(link_.get(), pixmap.id, window_, pixmap.gc(), x, y, x, y, width, height);
    }
    link_.echo(link_.get(), id_, flight.tag);
}

void XcbFlights::present(Flight& flight, XcbPixmap& pixmap, const Damage& damage) {
    const Frame& frame = flight.frame;
    // With no region, the server may flip in place of copying.
    const bool whole = damage.covers(pixmap.extent);
    if (!whole) {
        std::array<xcb_rectangle_t, Damage::capacity> rects{};
        std::ranges::transform(damage, rects.begin(), to_xcb);
        xcb_xfixes_set_region(link_.get(), region_, static_cast<std::uint32_t>(damage.size()), rects.data());
    }
    std::uint32_t options = frame.sync == Sync::tear ? XCB_PRESENT_OPTION_ASYNC : XCB_PRESENT_OPTION_NONE;
    if (!frame.is_dma_buf) {
        options |= XCB_PRESENT_OPTION_COPY;
    } else if (link_.server().present_suboptimal) {
        options |= XCB_PRESENT_OPTION_SUBOPTIMAL;
    }
    // With no target, the server takes the next refresh.
    flight.sequence =
        xcb_present_pixmap(link_.get(), window_, pixmap.id, flight.tag, XCB_NONE, whole ? XCB_NONE : region_, 0, 0,
                           XCB_NONE, XCB_NONE, XCB_NONE, options, 0, 0, 0, 0, nullptr)
            .sequence;
}

template <class Action>
void XcbFlights::with_flight(std::uint32_t tag, Action action) {
    for (Flight& flight : flights_) {
        if (flight.tag == tag && !flight.over()) action(flight);
    }
}

void XcbFlights::idled(Flight& flight) {
    if (!std::exchange(flight.idle, true)) inbox_.report(Released{flight.frame.buffer});
}

void XcbFlights::completed(Flight& flight, const xcb_present_complete_notify_event_t& event) {
    flight.complete = true;
    if (event.mode == XCB_PRESENT_COMPLETE_MODE_SKIP) return inbox_.report(Unblocked{});
    // A remote server's clock is not ours, and a torn frame is stamped with the refresh before it.
    const Time now = Clock::now();
    Time time = deadline_after(long_ago, event.ust * 1000);
    if (flight.frame.sync == Sync::tear || time > now + refresh_ || time < now - 1s) time = now;
    // Xwayland's MSC counts this client's frames, not vblanks, so it cannot give the refresh rate.
    inbox_.report(Shown{flight.frame.serial, time, refresh_});
    inbox_.report(FrameCallback{flight.frame.serial, time});
    if (event.mode != std::exchange(last_mode_, event.mode) &&
        event.mode == XCB_PRESENT_COMPLETE_MODE_SUBOPTIMAL_COPY) {
        inbox_.report(OfferChanged{});
    }
}

void XcbFlights::on_event(const xcb_generic_event_t& event) {
    const auto& generic = reinterpret_cast<const xcb_present_generic_event_t&>(event);
    const auto& echo = reinterpret_cast<const xcb_client_message_event_t&>(event);
    const int type = event.response_type & 0x7f;

    if (type == XCB_GE_GENERIC && generic.extension == link_.server().present_opcode && generic.event == id_) {
        if (generic.evtype == XCB_PRESENT_IDLE_NOTIFY) {
            with_flight(reinterpret_cast<const xcb_present_idle_notify_event_t&>(event).serial,
                        [&](Flight& flight) { idled(flight); });
        } else if (generic.evtype == XCB_PRESENT_COMPLETE_NOTIFY && generic.length >= 2) {
            const auto& complete = reinterpret_cast<const xcb_present_complete_notify_event_t&>(event);
            with_flight(complete.serial, [&](Flight& flight) { completed(flight, complete); });
        }
    } else if (type == XCB_CLIENT_MESSAGE && echo.data.data32[0] == id_) {
        with_flight(echo.data.data32[1], [&](Flight& flight) {
            flight.complete = true;
            idled(flight);
            inbox_.report(FrameCallback{flight.frame.serial, Clock::now()});
        });
    } else if (type == 0) {
        for (Flight& flight : flights_) {
            if (flight.over() || flight.sequence != event.full_sequence) continue;
            flight.complete = true;
            idled(flight);
            inbox_.report(BuffersUnusable{"the X server refused a frame, perhaps for lack of memory"});
        }
    }
}

}  // namespace vitrine
