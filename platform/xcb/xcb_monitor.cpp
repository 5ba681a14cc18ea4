#include "xcb/xcb_monitor.hpp"

#include <xcb/xcbext.h>

#include <span>

namespace vitrine {

namespace {

/// A window hears nothing when one of its ancestors moves, so where monitors differ, it is looked for this often.
constexpr Duration position_interval = 100ms;

/// Zero for timings that are no real monitor's.
Duration refresh_of(const xcb_randr_mode_info_t& mode) {
    double lines = mode.vtotal;
    if ((mode.mode_flags & XCB_RANDR_MODE_FLAG_DOUBLE_SCAN) != 0) lines *= 2;
    if ((mode.mode_flags & XCB_RANDR_MODE_FLAG_INTERLACE) != 0) lines /= 2;
    const double hertz = mode.htotal == 0 || mode.vtotal == 0 ? 0 : mode.dot_clock / (mode.htotal * lines);
    return hertz >= 20 && hertz <= 1000 ? period_of(hertz) : 0ns;
}

}  // namespace

XcbMonitor::XcbMonitor(XcbConnection& connection, xcb_window_t root, xcb_window_t window)
    : connection_(connection), root_(root), window_(window), stale_(connection.server().randr_event != 0) {
    if (stale_) {
        xcb_randr_select_input(connection.get(), root,
                               XCB_RANDR_NOTIFY_MASK_CRTC_CHANGE | XCB_RANDR_NOTIFY_MASK_OUTPUT_CHANGE);
    }
}

XcbMonitor::~XcbMonitor() {
    for (; !asked_.empty(); asked_.pop()) xcb_discard_reply(connection_.get(), asked_[0].sequence);
}

void XcbMonitor::on_event(const xcb_generic_event_t& event) {
    const int first = connection_.server().randr_event;
    if (first != 0 && event.response_type == first + XCB_RANDR_NOTIFY) stale_ = true;
}

bool XcbMonitor::update(Extent window) {
    xcb_connection_t* c = connection_.get();
    for (; !asked_.empty(); asked_.pop()) {
        void* reply = nullptr;
        xcb_generic_error_t* error = nullptr;
        if (xcb_poll_for_reply(c, asked_[0].sequence, &reply, &error) == 0) return false;
        free_reply(error);
        if (reply != nullptr) take_in(asked_[0].question, reply);
    }

    const std::span crtcs(crtcs_.data(), crtc_count_);
    const bool rates_differ = std::ranges::adjacent_find(crtcs, std::not_equal_to(), &Crtc::refresh) != crtcs.end();
    choose(window);
    if (std::exchange(stale_, false)) {
        ask(Question::resources, xcb_randr_get_screen_resources_current(c, root_).sequence);
    } else if (!rates_differ || Clock::now() < next_position_at_) {
        return true;
    }
    ask(Question::position, xcb_translate_coordinates(c, window_, root_, 0, 0).sequence);
    next_position_at_ = Clock::now() + position_interval;
    return false;
}

void XcbMonitor::take_in(Question question, void* reply) {
    const Reply<void> owner(question == Question::resources ? nullptr : reply);
    xcb_connection_t* c = connection_.get();
    if (question == Question::resources) {
        resources_.reset(static_cast<xcb_randr_get_screen_resources_current_reply_t*>(reply));
        crtc_count_ = 0;
        vrr_capable_ = false;
        const auto some = [](const std::uint32_t* ids, std::size_t count) {
            return std::span(ids, std::min(count, most_monitors));
        };
        for (const xcb_randr_crtc_t crtc :
             some(xcb_randr_get_screen_resources_current_crtcs(resources_.get()), resources_->num_crtcs)) {
            ask(Question::crtc, xcb_randr_get_crtc_info(c, crtc, resources_->config_timestamp).sequence);
        }
        const xcb_atom_t property = connection_.server().vrr_capable;
        for (const xcb_randr_output_t output :
             some(xcb_randr_get_screen_resources_current_outputs(resources_.get()), resources_->num_outputs)) {
            ask(Question::vrr_capable,
                xcb_randr_get_output_property(c, output, property, XCB_ATOM_ANY, 0, 1, 0, 0).sequence);
        }
    } else if (question == Question::crtc) {
        const auto& crtc = *static_cast<const xcb_randr_get_crtc_info_reply_t*>(reply);
        const std::span modes(xcb_randr_get_screen_resources_current_modes(resources_.get()), resources_->num_modes);
        const auto mode = std::ranges::find(modes, crtc.mode, &xcb_randr_mode_info_t::id);
        if (mode != modes.end()) crtcs_[crtc_count_++] = {{crtc.x, crtc.y, crtc.width, crtc.height}, refresh_of(*mode)};
    } else if (question == Question::vrr_capable) {
        vrr_capable_ |= number_in(static_cast<const xcb_randr_get_output_property_reply_t*>(reply)) != 0;
    } else {
        const auto& position = *static_cast<const xcb_translate_coordinates_reply_t*>(reply);
        position_ = {position.dst_x, position.dst_y};
    }
}

void XcbMonitor::choose(Extent window) {
    const Rect area{position_.x, position_.y, rect_of(window).width, rect_of(window).height};
    // Among equals the fastest wins, so that a wrong choice slows no program down.
    const auto merit = [&](const Crtc& crtc) {
        const Rect shown = intersection(area, crtc.area);
        return std::pair(std::int64_t{shown.width} * shown.height, -crtc.refresh);
    };
    refresh_ = crtc_count_ == 0 ? 0ns : std::ranges::max(std::span(crtcs_.data(), crtc_count_), {}, merit).refresh;
}

}  // namespace vitrine
