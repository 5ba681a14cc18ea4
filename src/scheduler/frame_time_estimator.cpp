#include "scheduler/frame_time_estimator.hpp"

namespace vitrine {

namespace {

/// A swapchain's first frames compile pipelines and fault pages in, and say nothing of the rest.
constexpr int warm_up_frames = 3;
/// Until it has seen this many, the program has the whole queue, so that an uneven load shows before it costs a
/// refresh.
constexpr int frames_to_watch = warm_up_frames + 32;
constexpr int longest_memory = 4096;
/// A program that leaves this long between frames draws on demand, and is not slow.
constexpr Duration pause = 100ms;

}  // namespace

void FrameTimeEstimator::began(Time at, bool held) {
    if (begun_.full()) begun_.pop();
    begun_.push({at, held});
    // What was learnt from acquire onwards leaves out most of such a frame.
    if (std::exchange(paces_input_, true)) return;
    lag_ = cpu_ = {};
    frames_ = 0;
}

void FrameTimeEstimator::forget_begun_before(Time time) {
    while (!begun_.empty() && begun_[0].at < time) begun_.pop();
}

void FrameTimeEstimator::presented(Work work, Time begun_by) {
    while (!begun_.empty() && begun_[0].at <= begun_by && !(work.begun && begun_by == never)) {
        work.begun = begun_[0];
        begun_.pop();
    }
    if (rendering_.full()) rendering_.pop();
    rendering_.push(work);
}

void FrameTimeEstimator::rendered(Serial serial, Time time, Duration refresh) {
    for (; !rendering_.empty() && rendering_[0].serial <= serial; rendering_.pop()) {
        frames_ = std::min(frames_ + 1, frames_to_watch);
        if (frames_ > warm_up_frames) learn(rendering_[0], time, cadence(refresh));
        last_rendered_ = std::max(last_rendered_, time);
        last_presented_ = rendering_[0].presented;
    }
}

Duration FrameTimeEstimator::lag_from_acquire(const Work& work, Duration period) const {
    const bool paused = work.asked - work.previous_returned > pause;
    const Duration before_acquire = paused ? 0ns : std::max(work.asked - work.previous_returned, 0ns);
    // A program that asks only once the frame before is rendered may be waiting for that frame's fence.
    const bool after_rendering = work.asked >= last_rendered_ && !paused;
    const Duration free_after = std::max(cpu_lag_ + before_acquire, after_rendering ? gpu_lag_ : 0ns);
    return std::max(free_after - period, 0ns) + (work.presented - work.started);
}

/// A frame that began too early waits unseen in the program's own queues, and would so confirm its early start.
/// Unless it was held back, it is therefore taken to be as quick as the quickest.
Duration FrameTimeEstimator::lag_from_input(const Work& work, Begun begun) {
    const Duration in_acquire = std::max(work.started - work.asked, 0ns);
    const Duration taken = std::max(work.presented - begun.at - in_acquire, 0ns);
    negated_input_to_present_.add(-taken, 32);
    const Duration in_last_present = std::max(work.previous_returned - std::max(last_presented_, begun.at), 0ns);
    const Duration quickest = -negated_input_to_present_.get();
    return begun.held ? std::max(taken - in_last_present, quickest) : quickest;
}

void FrameTimeEstimator::learn(const Work& work, Time rendered, Duration period) {
    // The time that a frame queued behind another on the GPU came of starting early, and is not its cost.
    const Duration gpu = std::max(rendered - std::max(work.presented, last_rendered_), 0ns);
    negated_gpu_.add(-gpu, 32);

    // Past the depth of any queue, more lag changes nothing and would only take longer to forget.
    const Duration most = 8 * period;
    const Duration lag = work.begun ? lag_from_input(work, *work.begun) : lag_from_acquire(work, period);
    cpu_lag_ = std::min(lag, most);
    gpu_lag_ = std::min(std::max(gpu_lag_ - period, cpu_lag_) + gpu, most);
    // Waits inside the program drain one queued frame for each memory, so there it is short.
    const int memory = work.begun ? memory_ / 8 : memory_;
    lag_.add(gpu_lag_, memory);
    cpu_.add(work.begun ? lag : work.presented - work.started, memory);
}

void FrameTimeEstimator::tick(Duration interval, Duration refresh) {
    const Duration period = cadence(refresh);
    const bool skipped = interval >= refresh * 7 / 4;
    const bool at_fault = ticks_to_answer_for_ > 0;
    if (at_fault) --ticks_to_answer_for_;

    // A cadence is shorter than two refreshes, and frames are ready a margin before it. So a display that could go
    // faster either takes one sooner or skips, and either corrects it.
    if (!skipped && interval > refresh / 8) cadence_ = period + (interval - period) / 8;
    if (skipped && interval < period * 9 / 4) cadence_ = (period + refresh) / 2;

    // After a long gap the program was idle or hidden, which no margin would have helped.
    if (at_fault && interval > period * 3 / 2 && interval < period * 7 / 2) {
        penalty_ = std::min(2 * penalty_ + period / 8, 2 * period);
        memory_ = std::min(2 * memory_, longest_memory);
        ticks_to_answer_for_ = 0;
    } else {
        penalty_ -= penalty_ / memory_;
    }
}

/// What a frame may take beyond the worst that was seen: a late wake-up, or a deadline just before the tick.
Duration FrameTimeEstimator::margin(Duration refresh) const {
    const Duration period = cadence(refresh);
    return penalty_ + (latency_ == Latency::low || paces_input_ ? std::min<Duration>(period * 2 / 3, 4500us)
                                                                : std::max<Duration>(period * 3 / 4, 8ms));
}

std::optional<Duration> FrameTimeEstimator::lead(Duration refresh) const {
    return frames_ == frames_to_watch ? std::optional(lag_.get() + margin(refresh)) : std::nullopt;
}

Time FrameTimeEstimator::start_that_keeps_gpu_busy(Duration refresh) const {
    if (frames_ < frames_to_watch || (rendering_.empty() && begun_.empty())) return long_ago;
    Time idle = last_rendered_;
    for (std::size_t at = 0; at < rendering_.size(); ++at)
        idle = std::max(idle, rendering_[at].presented) - negated_gpu_.get();
    for (std::size_t at = 0; at < begun_.size() && !negated_input_to_present_.empty(); ++at)
        idle = std::max(idle, begun_[at].at - negated_input_to_present_.get()) - negated_gpu_.get();
    // Being late for the GPU costs only as long as it then stands idle, so part of the margin does.
    return idle - cpu_.get() - margin(refresh) / (paces_input_ ? 4 : 2);
}

}  // namespace vitrine
