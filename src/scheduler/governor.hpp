#pragma once

#include <optional>

#include "base/clock.hpp"

namespace vitrine {

/// The greatest of roughly the last hundred samples.
class RecentPeak {
public:
    void add(Duration sample);
    [[nodiscard]] Duration get() const { return std::max(current_, previous_); }

private:
    Duration current_ = Duration::min();
    Duration previous_ = Duration::min();
    int samples_ = 0;
};

/// Learns how late a frame can start and still make its refresh.
class Governor {
public:
    /// Acquire made the program wait although an image was free, so a missed refresh is the governor's fault.
    void delayed_a_frame() { delayed_ = true; }
    /// The time from acquire's return to the end of rendering.
    void frame_took(Duration work);
    /// The platform became ready again, `interval` after the time before.
    void beat(Duration interval, Duration refresh);

    /// How long after a beat the next frame can start. Unset when frames are too heavy or uneven to be
    /// held back at all: they then need the whole queue to keep the rate.
    [[nodiscard]] std::optional<Duration> slack(Duration refresh) const;

private:
    [[nodiscard]] Duration cadence(Duration refresh) const;
    [[nodiscard]] Duration margin(Duration refresh) const { return cadence(refresh) / 4 + penalty_; }

    RecentPeak work_;
    Duration cadence_{};
    Duration penalty_{};
    int frames_ = 0;
    bool delayed_ = false;
};

}  // namespace vitrine
