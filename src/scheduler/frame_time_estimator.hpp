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
class FrameTimeEstimator {
public:
    static constexpr std::size_t most_begun = 4;

    struct Begun {
        Time at;
        bool held = false;  ///< It had to wait, so nothing was queued in its way.
    };

    /// The program's part of one frame.
    struct Work {
        Serial serial = 0;
        Time previous_returned;  ///< When the present before it returned.
        Time asked;              ///< When the program first asked for its image.
        Time started;            ///< When it could have had it.
        Time presented;
        /// Set if the program asked before it read its input. Several such frames may be under way on its threads.
        std::optional<Begun> begun;
    };

    explicit FrameTimeEstimator(Latency latency) : latency_(latency) {}

    /// Acquire made the program wait although an image was free, so a missed refresh is the estimator's fault.
    void delayed_a_frame() { ticks_to_answer_for_ = 4; }
    void began(Time at, bool held);
    /// A program may begin a frame and never present it.
    void forget_begun_before(Time time);
    /// See `PresentRequest::begun_by`.
    void presented(Work work, Time begun_by);
    void rendered(Serial serial, Time time, Duration refresh);
    /// The platform became ready again, `interval` after the time before.
    void tick(Duration interval, Duration refresh);

    /// The time between ticks: the refresh period, or more on a compositor that repaints more slowly than it says.
    [[nodiscard]] Duration cadence(Duration refresh) const { return std::max(cadence_, refresh); }
    /// How long before the tick that is to take it a frame must start. Unset until enough frames have been seen.
    [[nodiscard]] std::optional<Duration> lead(Duration refresh) const;
    /// The latest start that lets the next frame reach the GPU before that runs out of work.
    [[nodiscard]] Time start_that_keeps_gpu_busy(Duration refresh) const;
    [[nodiscard]] std::size_t frames_begun() const { return begun_.size(); }
    /// The oldest frame that the GPU has yet to finish.
    [[nodiscard]] std::optional<Serial> rendering() const {
        return rendering_.empty() ? std::nullopt : std::optional(rendering_[0].serial);
    }

private:
    void learn(const Work& work, Time rendered, Duration period);
    Duration lag_from_acquire(const Work& work, Duration period) const;
    Duration lag_from_input(const Work& work, Begun begun);
    [[nodiscard]] Duration margin(Duration refresh) const;

    Latency latency_;
    bool paces_input_ = false;
    Ring<Begun, most_begun> begun_;
    Ring<Work, 16> rendering_;
    Time last_presented_;  ///< Of the frame that was rendered last.
    Time last_rendered_;
    /// How long after its start the last frame would have been presented and rendered, had each frame been
    /// allowed to start one period after the one before. A heavy frame makes those that follow it late too.
    Duration cpu_lag_{};
    Duration gpu_lag_{};
    RecentPeak lag_;
    RecentPeak cpu_;
    RecentPeak negated_gpu_;
    RecentPeak negated_input_to_present_;
    int memory_ = 128;  ///< In frames. Each miss doubles it, so that a rare heavy frame is remembered.
    int frames_ = 0;
    Duration cadence_{};
    Duration penalty_{};
    int ticks_to_answer_for_ = 0;
};

}  // namespace vitrine
