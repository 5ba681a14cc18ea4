// The scheduler's bookkeeping: what each event does to the images and the queue.

#include "scheduler/scheduler.hpp"

namespace vitrine {

Scheduler::Scheduler(const Config& config, Time now, FrameObserver* observer)
    : config_(config),
      mode_(config.mode),
      unsent_(rect_of(config.extent)),
      pacer_(config.pacing, config.image_count, config.hidden_period, now),
      estimator_(config.latency),
      tracker_(observer) {
    for (Image& image : images_) image.stale = unsent_;
}

void Scheduler::release(ImageIndex image) {
    if (shares_image(mode_)) return;
    // The program may have drawn anything into it.
    images_[image].state = ImageState::free;
    images_[image].presented_as = 0;
    images_[image].stale = Damage(rect_of(config_.extent));
}

void Scheduler::reject(ImageIndex image) {
    release(image);
    images_[image].rejected = !shares_image(mode_);
}

void Scheduler::undo_rejection(ImageIndex image) {
    if (std::exchange(images_[image].rejected, false)) images_[image].state = ImageState::acquired;
}

void Scheduler::present(const PresentRequest& request, Time now) {
    mode_ = request.mode;
    highest_id_ = std::max(highest_id_, request.id);
    for (ImageIndex index = 0; index < config_.image_count; ++index) images_[index].stale.add(request.damage);

    Image& image = images_[request.image];
    follows_targets_ = request.target.time != long_ago || request.target.after_previous > 0ns;
    returned_at_ = now;
    image.work.serial = image.rendering = request.serial;
    image.work.presented = now;
    if (!shares_image(mode_)) estimator_.presented(image.work, request.begun_by);
    image.presented_as = ++presents_;
    image.renewed = image.stale;
    image.stale.clear();
    if (!shares_image(mode_)) {
        image.state = ImageState::queued;
    } else if (!queue_.empty()) {
        drop_oldest();
    }

    queue_.push({request, {.serial = request.serial, .acquired = image.acquired_at, .presented = now}, highest_id_});
    if (failed()) drop_oldest();
}

void Scheduler::rendered(ImageIndex image, Time time) {
    const Serial serial = std::exchange(images_[image].rendering, 0);
    const auto stamp = [&](FrameTimes& times) {
        if (times.serial != serial || times.rendered != long_ago) return;
        // The consumer could do nothing with the frame before then.
        times.rendered = std::max(time, times.presented);
        if (times.sent != long_ago) times.sent = std::max(times.sent, times.rendered);
    };
    for (std::size_t at = 0; at < queue_.size(); ++at) stamp(queue_[at].times);
    tracker_.for_each_open(stamp);
    if (std::optional<FrameTimes> last = std::exchange(images_[image].unreported, std::nullopt)) {
        stamp(*last);
        tracker_.end(*last);
    }
    stall_.since = std::max(stall_.since, time);
    if (pacer_.awaits(serial)) pacer_.not_silent_before(time);
    estimator_.rendered(serial, time, pacer_.shortest_refresh());
}

/// A platform that is waiting for the GPU is not silent, however long the frame takes.
void Scheduler::allow_for_rendering(Time now) {
    if (!pacer_.awaits(estimator_.rendering().value_or(0))) return;
    pacer_.not_silent_before(now);
    tracker_.extend_expiry(now + pacer_.hidden_timeout());
}

void Scheduler::frame_callback(Serial serial, Time time, Time now) {
    if (config_.pacing.frame_clock != FrameClockKind::none)
        estimator_.tick(time - pacer_.last_tick(), pacer_.shortest_refresh());
    pacer_.frame_callback(serial, time, now);
    stall_ = {std::max(stall_.last_taken, serial), now};
    tracker_.frame_callback(serial, now + pacer_.hidden_timeout());
}

void Scheduler::shown(Serial serial, Time time, Duration refresh) {
    pacer_.shown(time, refresh);
    tracker_.shown(serial, time);
    last_seen_at_ = std::max(last_seen_at_, time);
    if (config_.pacing.frame_clock == FrameClockKind::compositor) {
        sent_to_shown_ = std::clamp(time - pacer_.last_tick(), 0ns, pacer_.hidden_timeout());
    }
}

void Scheduler::released(ImageIndex image) {
    if (images_[image].state == ImageState::shown) images_[image].state = ImageState::free;
}

void Scheduler::resized(bool outgrown) {
    outgrown_at_ = outgrown ? std::optional(outgrown_at_.value_or(presents_)) : std::nullopt;
}

bool Scheduler::worsen(Status status) {
    if (status <= status_) return false;
    status_ = status;
    if (failed()) {
        tracker_.abandon();
        while (!queue_.empty()) drop_oldest();
    }
    return true;
}

std::uint64_t Scheduler::age(ImageIndex image) const {
    const std::uint64_t presented_as = images_[image].presented_as;
    return presented_as == 0 ? 0 : presents_ - presented_as + 1;
}

Time Scheduler::predict_shown(Time now) const {
    const auto ahead = static_cast<std::int64_t>(queue_.size()) + (pacer_.awaits_callback() ? 1 : 0);
    const Time next = pacer_.refresh_from(now + sent_to_shown_ + 1ns);
    return keeps_every_frame(mode_) ? next + ahead * pacer_.refresh() : next;
}

}  // namespace vitrine
