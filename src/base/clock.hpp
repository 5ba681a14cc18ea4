#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>

namespace vitrine {

/// CLOCK_MONOTONIC, which is also the clock of X11's Present events and of KMS flips.
using Clock = std::chrono::steady_clock;
using Time = Clock::time_point;
using Duration = std::chrono::nanoseconds;
using namespace std::chrono_literals;

inline constexpr Time long_ago{};
inline constexpr Time never = Time::max();

/// Saturates to `never`, so that no Vulkan timeout overflows.
constexpr Time deadline_after(Time start, std::uint64_t nanoseconds) {
    const auto room = static_cast<std::uint64_t>((never - start).count());
    return nanoseconds >= room ? never : start + Duration(nanoseconds);
}

constexpr std::uint64_t to_nanoseconds(Time time) {
    return static_cast<std::uint64_t>(time.time_since_epoch().count());
}

constexpr Duration period_of(double hertz) {
    return Duration(static_cast<std::int64_t>(1e9 / hertz));
}

/// Waits on `condition` until it is notified or `deadline`, which may be `never`.
template <class Condition, class Lock>
void wait_until(Condition& condition, Lock& lock, Time deadline) {
    if (deadline == never) {
        condition.wait(lock);
    } else {
        condition.wait_until(lock, deadline);
    }
}

}  // namespace vitrine
