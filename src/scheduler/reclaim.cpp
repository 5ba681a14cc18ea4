// The last resort of acquire. A compositor may hold every buffer until a commit that cannot come before the program
// has drawn another frame: that of a synchronised subsurface's parent, or on KWin, any while the window is hidden or
// covered. An image that it is not showing then goes back to the program.

#include "scheduler/scheduler.hpp"

namespace vitrine {

Time Scheduler::reclaim(Time now) {
    ImageIndex oldest = 0;
    ImageIndex newest = 0;
    std::uint32_t held = 0;
    for (ImageIndex index = 0; index < config_.image_count; ++index) {
        if (state(index) != ImageState::shown) continue;
        if (held == 0 || images_[index].presented_as < images_[oldest].presented_as) oldest = index;
        if (held == 0 || images_[index].presented_as > images_[newest].presented_as) newest = index;
        ++held;
    }
    if (held < 2 || !queue_.empty()) return never;
    if (images_[newest].rendering != 0) return now + pacer_.hidden_timeout();

    const Time reclaims_from = std::max(stall_.reclaims_from, last_seen_at_);
    if (now >= reclaims_from) {
        // Until its callback the newest frame is not on screen. After it, the older ones are not.
        released(images_[newest].work.serial > stall_.last_taken ? newest : oldest);
        return now;
    }
    // Two is what compositors keep by design. More are most likely a queue behind a busy GPU, which will move.
    const Time silent_from = std::max(stall_.since, last_seen_at_) + (held == 2 ? 1 : 10) * pacer_.hidden_timeout();
    if (now < silent_from) return std::min(silent_from, reclaims_from);
    // One that is only slow or stopped would go on to read the image, so it must first show that it runs.
    if (stall_.ping == Ping::none) stall_.ping = Ping::due;
    return reclaims_from;
}

bool Scheduler::take_ping() {
    if (stall_.ping != Ping::due) return false;
    stall_.ping = Ping::sent;
    return true;
}

void Scheduler::pong(Time now) {
    // If it has only just woken, it repaints within this time.
    if (stall_.ping == Ping::sent) stall_.reclaims_from = std::min(stall_.reclaims_from, now + 3 * pacer_.refresh());
}

}  // namespace vitrine
