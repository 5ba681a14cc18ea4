// The scheduler's bookkeeping: what each event does to the images and the queue.

#include "scheduler/scheduler.hpp"

namespace vitrine {

Scheduler::Scheduler(const Config& config, Time now, FrameObserver* observer)
    : config_(config),
      mode_(config.mode),
      unsent_(rect_of(config.extent)),
      pacer_(config.pacing, config.hidden_period, now),
      ledger_(observer) {
    for (Image& image : images_) image.stale = unsent_;
}

void Scheduler::release(ImageIndex image) {
    if (shares_image(mode_)) return;
    // The program may have drawn anything into it.
    images_[image].state = ImageState::free;
    images_[image].presented_as = 0;
    images_[image].stale = Damage(rect_of(config_.extent));
}

void Scheduler::present(const PresentRequest& request, Time now) {
    mode_ = request.mode;
    highest_id_ = std::max(highest_id_, request.id);
    for (ImageIndex index = 0; index < config_.image_count; ++index) images_[index].stale.add(request.damage);

    Image& image = images_[request.image];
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

void Scheduler::rendered(ImageIndex image, Time now) {
    for (std::size_t at = 0; at < queue_.size(); ++at) {
        Timeline& timeline = queue_[at].timeline;
        if (queue_[at].request.image != image || timeline.rendered != long_ago) continue;
        timeline.rendered = now;
        governor_.frame_took(now - timeline.acquired);
    }
}

void Scheduler::frame_callback(Serial serial, Time time, Time now) {
    if (config_.pacing.beat != Beat::none) governor_.beat(time - pacer_.last_beat(), pacer_.refresh());
    pacer_.frame_callback(serial, time, now);
    ledger_.frame_callback(serial, now + pacer_.patience());
}

void Scheduler::shown(Serial serial, Time time, Duration refresh) {
    pacer_.shown(time, refresh);
    ledger_.shown(serial, time);
    last_seen_at_ = std::max(last_seen_at_, time);
    if (config_.pacing.beat == Beat::compositor) {
        sent_to_shown_ = std::clamp(time - pacer_.last_beat(), 0ns, pacer_.patience());
    }
}

void Scheduler::released(ImageIndex image) {
    if (images_[image].state == ImageState::shown) images_[image].state = ImageState::free;
}

bool Scheduler::worsen(Status status) {
    if (status <= status_) return false;
    status_ = status;
    if (failed()) {
        ledger_.abandon();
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
