#pragma once

#include <array>
#include <ctime>

#include "config.hpp"
#include "presentation-time-client.h"
#include "wayland/wayland_registry.hpp"
#if VITRINE_TEARING_CONTROL
#include "tearing-control-client.h"
#endif
#if VITRINE_FIFO
#include "fifo-client.h"
#endif
#if VITRINE_COMMIT_TIMING
#include "commit-timing-client.h"
#endif

namespace vitrine {

/// When a surface's frames are shown: what is asked of the compositor, and what it reports.
/// Needs the link's lock.
class WaylandTiming {
public:
    WaylandTiming(const WaylandRegistry& registry, wl_surface* surface, Inbox& inbox);

    [[nodiscard]] Pacing pacing() const;
    [[nodiscard]] bool tears() const;
    [[nodiscard]] bool reports_shown() const { return presentation_ != nullptr; }
    /// Adds to the surface's next commit.
    void request(const Order& order);
    /// A surface can have only one of each of these objects, so they last no longer than its swapchains.
    void vacate();

private:
    struct Report {
        WaylandTiming* timing = nullptr;
        Serial serial = 0;
        Proxy<wl_callback> callback;
        Proxy<struct wp_presentation_feedback> feedback;
    };

    void request_reports(Serial serial);
    void presented(Serial serial, Duration stamp, Duration refresh);
    /// The compositor's clock minus ours.
    [[nodiscard]] Duration clock_offset() const;

    wl_surface* surface_;
    Inbox& inbox_;
    Proxy<wp_presentation, WP_PRESENTATION_DESTROY> presentation_;
    clockid_t clock_ = CLOCK_MONOTONIC;
    Duration refresh_ = period_of(60);
    /// Reused in turn. A report that is this many frames late is of no more use.
    std::array<Report, 64> reports_;
    std::size_t next_report_ = 0;
    std::size_t abandoned_ = 0;  ///< Feedbacks that never ended, since a frame was last presented.
#if VITRINE_TEARING_CONTROL
    Proxy<wp_tearing_control_manager_v1, WP_TEARING_CONTROL_MANAGER_V1_DESTROY> tearing_manager_;
    Proxy<wp_tearing_control_v1, WP_TEARING_CONTROL_V1_DESTROY> tearing_;
    bool tearing_on_ = false;
#endif
#if VITRINE_FIFO
    Proxy<wp_fifo_manager_v1, WP_FIFO_MANAGER_V1_DESTROY> fifo_manager_;
    Proxy<wp_fifo_v1, WP_FIFO_V1_DESTROY> fifo_;
#endif
#if VITRINE_COMMIT_TIMING
    Proxy<wp_commit_timing_manager_v1, WP_COMMIT_TIMING_MANAGER_V1_DESTROY> timer_manager_;
    Proxy<wp_commit_timer_v1, WP_COMMIT_TIMER_V1_DESTROY> timer_;
#endif
};

}  // namespace vitrine
