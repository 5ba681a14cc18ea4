// Which queued frame goes out next, and when: the meaning of each present mode.

#include "scheduler/scheduler.hpp"

namespace vitrine {

namespace {

/// Where frames go out only inside present, that call does the waiting for a target time.
constexpr Duration longest_wait_in_present = 2s;
/// A target further off than this is a mistake, and would keep images from coming back.
constexpr Duration furthest_target = 10s;

}  // namespace

std::optional<Dispatch> Scheduler::dispatch(Time now, bool can_show) {
    allow_for_rendering(now);
    tracker_.expire(now);
    while (superseded(now)) drop_oldest();
    if (queue_.empty() || now < due_at(queue_[0])) return std::nullopt;
    if (can_show) return send_oldest(now);

    // There is no later chance for this frame, and present does not wait for a server.
    if (config_.pacing.commits_in_present) {
        pacer_.skipped(now);
        tracker_.count_as_presented(queue_[0].id_reached);
        drop_oldest();
    }
    return std::nullopt;
}

Time Scheduler::wake_at(Time now, bool can_show) const {
    Time wake = tracker_.next_expiry();
    if (queue_.empty()) return wake;
    const Time due = due_at(queue_[0]);
    if (can_show || due > now) wake = std::min(wake, due);
    return wake;
}

bool Scheduler::awaits_rendering() const {
    for (std::size_t at = 0; at < queue_.size(); ++at) {
        if (sendable_from(queue_[at]) == never) return true;
    }
    return waits_for_gpu_;
}

/// A FIFO frame can go out with its fence, since it keeps its place whenever it ends. In other modes it would take
/// the place of a finished frame, so it goes early only where it could not go later.
Time Scheduler::sendable_from(const Queued& frame) const {
    if (frame.times.rendered != long_ago) return frame.times.rendered;
    const bool early = frame.request.mode == PresentMode::fifo || config_.pacing.commits_in_present;
    return frame.request.fenced && early ? frame.times.presented : never;
}

/// Whether the oldest queued frame gives way to the one after it.
bool Scheduler::superseded(Time now) const {
    if (queue_.size() < 2) return false;
    if (retired_) return sendable_from(queue_[1]) != never;
    if (queue_[1].times.rendered == long_ago) return false;
    const Queued& oldest = queue_[0];
    if (oldest.request.mode == PresentMode::mailbox) return true;
    return oldest.request.mode == PresentMode::fifo_latest_ready && now >= due_at(oldest) && now >= due_at(queue_[1]);
}

Sync Scheduler::sync_of(const Queued& frame) const {
    switch (frame.request.mode) {
        case PresentMode::immediate: return Sync::tear;
        case PresentMode::mailbox: return Sync::replace;
        case PresentMode::fifo_latest_ready:
            return config_.pacing.commits_in_present && not_before(frame) == long_ago ? Sync::replace : Sync::queue;
        case PresentMode::fifo_relaxed: {
            const bool late = sendable_from(frame) > pacer_.last_tick() + pacer_.refresh();
            return late && !pacer_.awaits_callback() && not_before(frame) == long_ago ? Sync::tear : Sync::queue;
        }
        default: return Sync::queue;
    }
}

/// The frame's target as a time; `long_ago` if it has none.
Time Scheduler::not_before(const Queued& frame) const {
    const Target& target = frame.request.target;
    Time time = target.time;
    if (target.after_previous > 0ns && last_sent_at_ != long_ago) {
        time = last_seen_at_ + std::min(target.after_previous, furthest_target);
    }
    if (time == long_ago) return time;
    if (target.nearest_refresh) time -= pacer_.refresh() / 2;
    return std::min(time, frame.times.presented + furthest_target);
}

/// When the frame and its target allow sending it.
Time Scheduler::ready_at(const Queued& frame) const {
    Time time = not_before(frame);
    if (time == long_ago || config_.pacing.honours_targets) return sendable_from(frame);
    // Predicting a refresh takes a stated rate and the time of a recent vblank, which a torn frame does not give.
    const bool predictable = config_.pacing.frame_clock == FrameClockKind::vblank && config_.pacing.fixed_refresh &&
                             pacer_.knows_rate() && last_sent_needs_refresh_ && time - pacer_.last_tick() < 1s;
    if (predictable) {
        // A frame sent early in one refresh cycle is seen at the start of the next.
        time = std::min(time, pacer_.refresh_from(time) - pacer_.refresh() * 5 / 8);
    } else if (config_.pacing.commits_in_present) {
        time = std::min(time, frame.times.presented + longest_wait_in_present);
    }
    return std::max(sendable_from(frame), time);
}

Time Scheduler::due_at(const Queued& frame) const {
    if (sendable_from(frame) == never) return never;
    if (retired_) return long_ago;

    const Pacing& pacing = config_.pacing;
    const Time ready = ready_at(frame);
    const Sync sync = sync_of(frame);
    const bool would_displace = last_sent_needs_refresh_ && pacer_.awaits_callback();
    const bool jumps = sync == Sync::tear || (sync == Sync::replace && pacing.replaces_frames);
    if (jumps && !would_displace) return ready;
    if (!pacing.commits_in_present) return pacer_.opens_at(ready);

    // Present is waiting. It waits only to keep a visible frame from being replaced; acquire does the pacing.
    const bool relative = frame.request.target.after_previous > 0ns;
    if (!pacer_.awaits_callback() || (pacing.queues_frames && sync == Sync::queue && !relative)) return ready;
    return std::max(ready, pacer_.hidden_from());
}

Dispatch Scheduler::send_oldest(Time now) {
    Queued frame = queue_[0];
    queue_.pop();
    const PresentRequest& request = frame.request;
    const FrameClockKind frame_clock = config_.pacing.frame_clock;
    const bool hidden = pacer_.hidden(now);

    Dispatch result{request.image, request.serial, unsent_, sync_of(frame)};
    result.damage.add(request.damage);
    unsent_.clear();
    // Nobody sees a hidden window, so a server that holds its frames may as well replace them.
    if ((hidden || retired_) && result.sync == Sync::queue) result.sync = Sync::replace;
    // A compositor's reports cost a message each, and pile up while the window is hidden.
    result.report = frame_clock != FrameClockKind::compositor || !pacer_.awaits_callback() ||
                    (!hidden && (result.sync == Sync::queue || request.id != 0 || request.timed));
    result.slot = result.sync == Sync::tear || retired_ ? now : pacer_.slot_for(now);
    result.not_before = hidden ? long_ago : not_before(frame);
    // New images bring no back-pressure, so frames would pile up if each swapchain queued behind the last.
    result.takes_over = last_sent_at_ == long_ago;
    result.hidden = hidden;
    // A CRTC takes one commit a refresh, so a plane that goes alone costs the others that refresh. They get the first
    // half of it to join, and the rest is for the commit to make the vblank.
    result.plane_wait = pacer_.refresh() / 2;

    if (frame_clock == FrameClockKind::none) estimator_.tick(result.slot - pacer_.last_tick(), pacer_.refresh());
    const Time expected = std::max(now, result.not_before);
    pacer_.sent(request.serial, result.slot, result.report, expected);
    last_sent_needs_refresh_ = result.sync == Sync::queue;
    last_sent_at_ = now;
    if (config_.pacing.commits_in_present) returned_at_ = now;
    last_seen_at_ = frame_clock == FrameClockKind::none ? result.slot : expected;

    // A frame that the timer lets go belongs to its refresh, however late this thread woke.
    frame.times.sent =
        frame_clock == FrameClockKind::none ? std::min(std::max(result.slot, sendable_from(frame)), now) : now;
    if (frame.times.serial == 0) {
        // A repeat of the shared image, which the program did not present.
    } else if (result.report || hidden) {
        tracker_.open(frame.times, frame.id_reached, hidden ? now : expected + pacer_.hidden_timeout());
    } else {
        end_frame(request.image, frame.times);
    }

    if (!shares_image(request.mode)) images_[request.image].state = ImageState::shown;
    if (request.mode == PresentMode::shared_continuous && !retired_) {
        frame.request.damage = Damage(rect_of(config_.extent));
        frame.times = {.presented = now, .rendered = now};
        queue_.push(frame);
    }
    return result;
}

void Scheduler::drop_oldest() {
    Queued& frame = queue_[0];
    unsent_.add(frame.request.damage);
    if (!shares_image(frame.request.mode)) images_[frame.request.image].state = ImageState::free;
    frame.times.dropped = true;
    if (frame.times.serial != 0) tracker_.end(frame.times);
    queue_.pop();
}

/// The platform will say nothing of this frame, so its record ends with its rendering.
void Scheduler::end_frame(ImageIndex image, const FrameTimes& times) {
    if (times.rendered == long_ago) {
        images_[image].unreported = times;
    } else {
        tracker_.end(times);
    }
}

}  // namespace vitrine
