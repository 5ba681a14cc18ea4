#include "wayland/wayland_timing.hpp"

namespace vitrine {

WaylandTiming::WaylandTiming(const WaylandRegistry& registry, wl_surface* surface, Inbox& inbox)
    : surface_(surface), inbox_(inbox), presentation_(registry.bind<wp_presentation>(wp_presentation_interface)) {
    static constexpr wp_presentation_listener listener{[](void* self, wp_presentation*, std::uint32_t clock) {
        static_cast<WaylandTiming*>(self)->clock_ = static_cast<clockid_t>(clock);
    }};
    if (presentation_) wp_presentation_add_listener(presentation_.get(), &listener, this);
#if VITRINE_TEARING_CONTROL
    tearing_manager_.reset(registry.bind<wp_tearing_control_manager_v1>(wp_tearing_control_manager_v1_interface));
#endif
#if VITRINE_FIFO
    fifo_manager_.reset(registry.bind<wp_fifo_manager_v1>(wp_fifo_manager_v1_interface));
#endif
#if VITRINE_COMMIT_TIMING
    timer_manager_.reset(registry.bind<wp_commit_timing_manager_v1>(wp_commit_timing_manager_v1_interface));
#endif
}

Pacing WaylandTiming::pacing() const {
    Pacing pacing{.beat = Beat::compositor, .refresh = refresh_, .commits_in_present = true, .replaces_frames = true};
    pacing.confirms_frames = reports_shown();
#if VITRINE_FIFO
    pacing.queues_frames = fifo_manager_ != nullptr;
#endif
#if VITRINE_COMMIT_TIMING
    pacing.honours_targets = timer_manager_ && presentation_;
#endif
    return pacing;
}

bool WaylandTiming::tears() const {
#if VITRINE_TEARING_CONTROL
    return tearing_manager_ != nullptr;
#else
    return false;
#endif
}

Duration WaylandTiming::clock_offset() const {
    timespec theirs{};
    if (clock_ == CLOCK_MONOTONIC || clock_gettime(clock_, &theirs) != 0) return 0ns;
    return std::chrono::seconds(theirs.tv_sec) + Duration(theirs.tv_nsec) - Clock::now().time_since_epoch();
}

void WaylandTiming::presented(Serial serial, Duration stamp, Duration refresh) {
    // A stamp that is far from now, or a rate that no display has, is the compositor's mistake.
    const Time now = Clock::now();
    const Time time = std::clamp(Time(stamp - clock_offset()), now - 10s, now + 100ms);
    const bool plausible = refresh >= 1ms && refresh <= 100ms;
    if (plausible) refresh_ = refresh;
    abandoned_ = 0;
    inbox_.report(Shown{serial, time, plausible ? refresh : 0ns});
}

void WaylandTiming::request_reports(Serial serial) {
    using std::uint32_t;
    using Feedback = struct wp_presentation_feedback;
    static constexpr wl_callback_listener on_frame{[](void* data, wl_callback*, uint32_t) {
        Report& report = *static_cast<Report*>(data);
        report.callback.reset();
        report.timing->inbox_.report(FrameCallback{report.serial, Clock::now()});
    }};
    static constexpr wp_presentation_feedback_listener on_feedback{
        ignore_event,
        [](void* data, Feedback*, uint32_t /*high_seconds*/, uint32_t seconds, uint32_t nanoseconds, uint32_t refresh,
           uint32_t, uint32_t, uint32_t) {
            Report& report = *static_cast<Report*>(data);
            report.feedback.reset();
            report.timing->presented(report.serial, std::chrono::seconds(seconds) + Duration(nanoseconds),
                                     Duration(refresh));
        },
        [](void* data, Feedback*) { static_cast<Report*>(data)->feedback.reset(); }};

    Report& report = reports_[next_report_++ % reports_.size()];
    report.timing = this;
    report.serial = serial;
    report.callback.reset(wl_surface_frame(surface_));
    // A feedback cannot be withdrawn, and would pile up in a compositor that ends none, such as headless sway 1.7.
    if (report.feedback) ++abandoned_;
    const bool ask = presentation_ && (abandoned_ < reports_.size() || next_report_ % 256 == 0);
    report.feedback.reset(ask ? wp_presentation_feedback(presentation_.get(), surface_) : nullptr);
    if (report.callback) wl_callback_add_listener(report.callback.get(), &on_frame, &report);
    if (report.feedback) wp_presentation_feedback_add_listener(report.feedback.get(), &on_feedback, &report);
}

void WaylandTiming::request(const Order& order) {
    if (order.report) request_reports(order.serial);
#if VITRINE_TEARING_CONTROL
    const bool tear = order.sync == Sync::tear && tearing_manager_;
    if (tear && !tearing_)
        tearing_.reset(wp_tearing_control_manager_v1_get_tearing_control(tearing_manager_.get(), surface_));
    if (tearing_ && tear != std::exchange(tearing_on_, tear)) {
        wp_tearing_control_v1_set_presentation_hint(
            tearing_.get(),
            tear ? WP_TEARING_CONTROL_V1_PRESENTATION_HINT_ASYNC : WP_TEARING_CONTROL_V1_PRESENTATION_HINT_VSYNC);
    }
#endif
#if VITRINE_FIFO
    if (order.sync == Sync::queue && fifo_manager_ && !fifo_)
        fifo_.reset(wp_fifo_manager_v1_get_fifo(fifo_manager_.get(), surface_));
    if (fifo_) {
        // A frame of any mode waits for the FIFO frame before it; only a FIFO frame holds up the next.
        if (!order.takes_over) wp_fifo_v1_wait_barrier(fifo_.get());
        if (order.sync == Sync::queue) wp_fifo_v1_set_barrier(fifo_.get());
    }
#endif
#if VITRINE_COMMIT_TIMING
    const bool timed = order.not_before != long_ago && pacing().honours_targets;
    if (timed && !timer_) timer_.reset(wp_commit_timing_manager_v1_get_timer(timer_manager_.get(), surface_));
    if (timed && timer_) {
        const Duration stamp = std::max(order.not_before.time_since_epoch() + clock_offset(), 0ns);
        wp_commit_timer_v1_set_timestamp(timer_.get(), 0, static_cast<std::uint32_t>(stamp / 1s),
                                         static_cast<std::uint32_t>((stamp % 1s).count()));
    }
#endif
}

void WaylandTiming::vacate() {
#if VITRINE_TEARING_CONTROL
    tearing_.reset();
    tearing_on_ = false;
#endif
#if VITRINE_FIFO
    fifo_.reset();
#endif
#if VITRINE_COMMIT_TIMING
    timer_.reset();
#endif
}

}  // namespace vitrine
