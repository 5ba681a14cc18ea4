#pragma once

#include <optional>

#include "base/pacing.hpp"
#include "base/ring.hpp"
#include "scheduler/recent_peak.hpp"

namespace vitrine {

/// Learns how late a frame can start and still make its refresh, or keep the GPU busy.
///
/// It only ever moves a frame's start towards a deadline that the display or the GPU sets. Where frames are too
/// heavy or uneven for that, or have not been seen for long enough, it holds nothing back.
class Governor {
public:
    /// The program's part of one frame.
    struct Work {
        Serial serial = 0;
        Time previous_returned;  ///< When the present before it returned.
        Time asked;              ///< When the program first asked for its image.
        Time started;            ///< When it could have had it.
        Time presented;
    };

    explicit Governor(Latency latency) : latency_(latency) {}

    /// Acquire made the program wait although an image was free, so a missed refresh is the governor's fault.
    void delayed_a_frame() { beats_to_answer_for_ = 4; }
    void presented(const Work& work);
    void rendered(Serial serial, Time time, Duration refresh);
    /// The platform became ready again, `interval` after the time before.
    void beat(Duration interval, Duration refresh);

    /// The time between beats: the refresh period, or more on a compositor that repaints more slowly than it says.
    [[nodiscard]] Duration cadence(Duration refresh) const { return std::max(cadence_, refresh); }
    /// How long before the beat that is to take it a frame must start. Unset until enough frames have been seen.
    [[nodiscard]] std::optional<Duration> lead(Duration refresh) const;
    /// The latest start that lets the next frame reach the GPU before that runs out of work.
    [[nodiscard]] Time start_that_keeps_gpu_busy(Duration refresh) const;
    /// The oldest frame that the GPU has yet to finish.
    [[nodiscard]] std::optional<Serial> rendering() const {
        return rendering_.empty() ? std::nullopt : std::optional(rendering_[0].serial);
    }

private:
    void learn(const Work& work, Time rendered, Duration period);
    [[nodiscard]] Duration margin(Duration refresh) const;

    Latency latency_;
    Ring<Work, 32> rendering_;
    Time last_rendered_;
    /// How long after its start the last frame would have been presented and rendered, had each frame been
    /// allowed to start one period after the one before. A heavy frame makes those that follow it late too.
    Duration cpu_lag_{};
    Duration gpu_lag_{};
    RecentPeak lag_;
    RecentPeak cpu_;
    RecentPeak negated_gpu_;
    int memory_ = 128;  ///< In frames. Each miss doubles it, so that a rare heavy frame is remembered.
    int frames_ = 0;
    Duration cadence_{};
    Duration penalty_{};
    int beats_to_answer_for_ = 0;
};

}  // namespace vitrine
