#include "scheduler/ledger.hpp"

namespace vitrine {

void Ledger::open(const Timeline& timeline, std::uint64_t id, Time expiry) {
    if (open_.full()) close_oldest(false);
    open_.push({timeline, id, expiry});
}

void Ledger::end(const Timeline& timeline) const {
    if (observer_ != nullptr) observer_->frame_ended(timeline);
}

void Ledger::frame_callback(Serial serial, Time expiry) {
    // A platform that works through a queue of frames is not silent about the later ones.
    reprieve(expiry);
    if (hears_shown_) return;
    // Some compositors offer presentation feedback and send none; a callback is then the best word there is.
    for (std::size_t at = 0; at < open_.size() && open_[at].timeline.serial <= serial; ++at) {
        count_as_presented(open_[at].id);
    }
    while (open_.size() > 2 && open_[2].timeline.serial <= serial) close_oldest(true);
}

void Ledger::shown(Serial serial, Time time) {
    hears_shown_ = true;
    while (!open_.empty() && open_[0].timeline.serial <= serial) {
        Timeline& timeline = open_[0].timeline;
        if (timeline.serial == serial) timeline.shown = std::max(time, timeline.sent);
        close_oldest(true);
    }
}

void Ledger::expire(Time now) {
    while (next_expiry() <= now) close_oldest(true);
}

void Ledger::abandon() {
    while (!open_.empty()) close_oldest(false);
}

void Ledger::close_oldest(bool presented) {
    if (presented) count_as_presented(open_[0].id);
    end(open_[0].timeline);
    open_.pop();
}

}  // namespace vitrine
