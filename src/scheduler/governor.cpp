#include "scheduler/governor.hpp"

#include <utility>

namespace vitrine {

namespace {
/// A swapchain's first frames compile pipelines and fault pages in, and say nothing of the rest.
constexpr int warm_up_frames = 3;
}  // namespace

void RecentPeak::add(Duration sample) {
    current_ = std::max(current_, sample);
    if (++samples_ < 64) return;
    previous_ = std::exchange(current_, Duration::min());
    samples_ = 0;
}

void Governor::frame_took(Duration work) {
    if (frames_ < warm_up_frames) {
        ++frames_;
    } else {
        work_.add(work);
    }
}

void Governor::beat(Duration interval, Duration refresh) {
    // A compositor may repaint more slowly than the refresh that it reports, but two periods are a miss.
    const bool plausible = interval > refresh / 8 && interval < refresh * 7 / 4;
    if (plausible) cadence_ = cadence_ == 0ns ? interval : cadence_ + (interval - cadence_) / 8;

    // After a long gap the program was idle or hidden, which no margin would have helped.
    const Duration period = cadence(refresh);
    const bool missed = interval > period * 3 / 2 && interval < period * 7 / 2;
    if (std::exchange(delayed_, false) && missed) {
        penalty_ = std::min(2 * penalty_ + period / 8, 2 * period);
    } else {
        penalty_ -= penalty_ / 128;
    }
}

Duration Governor::cadence(Duration refresh) const {
    return cadence_ == 0ns ? refresh : cadence_;
}

std::optional<Duration> Governor::slack(Duration refresh) const {
    if (work_.get() < 0ns) return 0ns;
    const Duration slack = cadence(refresh) - work_.get() - margin(refresh);
    return slack >= 0ns ? std::optional(slack) : std::nullopt;
}

}  // namespace vitrine
