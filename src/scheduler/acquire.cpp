// The whole acquire policy, for every platform and present mode.

#include "scheduler/scheduler.hpp"

namespace vitrine {

using Verdict = Acquisition::Verdict;

Acquisition Scheduler::peek(Time now, std::optional<ImageIndex> only) {
    if (failed() || retired_) return {Verdict::failed};
    if (shares_image(mode_)) return {Verdict::granted, 0};

    const std::optional<ImageIndex> image = only ? only : oldest_free();
    if (!image || state(*image) != ImageState::free) {
        const Time hopeless = hopeless_from();
        return now >= hopeless ? Acquisition{Verdict::hopeless} : Acquisition{Verdict::wait, 0, hopeless};
    }
    const Time open = gate(now);
    if (now >= open) return {Verdict::granted, *image};
    governor_.delayed_a_frame();
    return {Verdict::wait, 0, open};
}

Acquisition Scheduler::acquire(Time now, std::optional<ImageIndex> only) {
    const Acquisition answer = peek(now, only);
    if (answer.verdict == Verdict::granted) {
        images_[answer.image].state = ImageState::acquired;
        images_[answer.image].acquired_at = now;
    }
    return answer;
}

/// Taking turns keeps every image's age steady, which partial redraws rely on.
std::optional<ImageIndex> Scheduler::oldest_free() const {
    std::optional<ImageIndex> oldest;
    for (ImageIndex index = 0; index < config_.image_count; ++index) {
        if (state(index) != ImageState::free) continue;
        if (!oldest || images_[index].presented_as < images_[*oldest].presented_as) oldest = index;
    }
    return oldest;
}

/// A platform keeps at most the image on screen for good, so any other comes back. Some platforms copy and
/// give back that one too, so it gets a grace period.
Time Scheduler::hopeless_from() const {
    std::uint32_t outstanding = 0;
    for (ImageIndex index = 0; index < config_.image_count; ++index) {
        if (state(index) != ImageState::acquired) ++outstanding;
    }
    if (outstanding == 0) return long_ago;
    return outstanding == 1 && queue_.empty() ? last_sent_at_ + 5 * pacer_.patience() : never;
}

/// When a free image may be handed out. Holding it back shortens the way from acquire to the screen, and
/// where frames go out only inside present, it keeps the waiting here, where there is a timeout.
Time Scheduler::gate(Time now) const {
    if (!keeps_every_frame(mode_) && mode_ != PresentMode::fifo_latest_ready) return long_ago;
    const bool no_queue = config_.pacing.commits_in_present;
    if (now < pacer_.resumes_at()) return pacer_.resumes_at();
    if (pacer_.hidden(now)) return no_queue ? pacer_.opens_at(long_ago) : long_ago;

    const bool low = config_.latency == Latency::low;
    const std::optional<Duration> slack = governor_.slack(pacer_.refresh());
    if (!keeps_every_frame(mode_) || !(low || no_queue) || !slack) return long_ago;

    // The frame before has yet to be taken. The event that says so ends these waits early.
    if (!queue_.empty()) return queue_[0].timeline.presented + pacer_.patience();
    if (pacer_.awaits_callback()) return pacer_.hidden_from();
    return low ? pacer_.last_beat() + *slack : long_ago;
}

}  // namespace vitrine
