// When a frame may start, for programs that ask before they read their input, and for the frame limit.

#include "scheduler/scheduler.hpp"

namespace vitrine {

/// The least time between frames; zero for no limit.
Duration Scheduler::frame_interval() const {
    // At its top rate a variable-refresh display queues frames as a fixed one does, so this stays 2% under it.
    const bool follows_display = config_.limit.under_top_rate && pacer_.knows_rate();
    const Duration of_display = follows_display ? pacer_.shortest_refresh() * 51 / 50 : 0ns;
    return std::max({config_.limit.interval, of_display, start_policy_.interval});
}

bool Scheduler::asks_to_begin(Time now) const {
    return last_begun_at_ != long_ago && now < last_begun_at_ + frame_interval() + 5 * pacer_.hidden_timeout();
}

/// Counting from the turn before, and not from the wake-up, keeps the mean. A late frame gets no burst to catch up.
Time Scheduler::take_turn(Time earliest) {
    return last_turn_ = std::max(earliest, last_turn_ + frame_interval());
}

Time Scheduler::begin_frame(Time now) {
    Time latest = long_ago;
    const bool paces = start_policy_.low_latency && !shares_image(mode_) && !failed() && !retired_;
    if (paces) {
        allow_for_rendering(now);
        estimator_.forget_begun_before(now - 10 * pacer_.hidden_timeout());
        latest = estimator_.start_that_keeps_gpu_busy(pacer_.shortest_refresh());
        const std::optional<Duration> lead = estimator_.lead(pacer_.shortest_refresh());
        if (fills_the_queue() && lead && pacer_.knows_rate() && !pacer_.hidden(now)) {
            const Time for_display = start_for(frames_ahead() + estimator_.frames_begun(), *lead);
            if (for_display > std::max(latest, now)) estimator_.delayed_a_frame();
            latest = std::max(latest, for_display);
        }
    }
    // A program that presents far fewer frames than it begins leaves no way to tell which are under way.
    if (estimator_.frames_begun() == FrameTimeEstimator::most_begun) latest = long_ago;
    // No event ends this wait, so a wrong forecast must not make it long.
    const Time start = take_turn(std::clamp(latest, now, now + pacer_.hidden_timeout()));
    if (paces) estimator_.began(start, start > now);
    return last_begun_at_ = start;
}

/// The frame after a present starts when that returns: a program reads its input before it acquires.
Time Scheduler::present_returns_at(Time now) {
    if (event_driven_ || asks_to_begin(now) || frame_interval() == 0ns) return now;
    return returned_at_ = take_turn(now);
}

/// An event loop is not held up in present, so there the limit waits for its fd.
Time Scheduler::limit_gate(Time now) const {
    return event_driven_ && !asks_to_begin(now) && frame_interval() > 0ns ? last_turn_ + frame_interval() : long_ago;
}

}  // namespace vitrine
