#pragma once

// What the library writes for `vitrine run --stats` and `--trace`. Both ends come from one build, and the
// file lasts for one run, so the format is private.

#include <cstdint>

#include "base/clock.hpp"

namespace vitrine {

inline constexpr const char* record_variable = "VITRINE_PRIVATE_RECORD";

struct FrameRecord {
    enum class Kind : std::uint32_t { acquire_call, present_call, frame, marker };
    /// A frame is dropped for a newer one, and cut off if it is still queued when its swapchain ends.
    enum class Fate : std::uint32_t { sent, dropped, cut_off };

    Kind kind = Kind::frame;
    std::uint32_t process = 0;
    std::uint64_t surface = 0;
    std::uint64_t serial = 0;
    std::uint32_t missed_refreshes = 0;
    Fate fate = Fate::sent;
    std::uint64_t marker = 0;  ///< A VkLatencyMarkerNV, set at `begin` for the present id in `serial`.
    Time input;                ///< For a frame: when its input was read, if a marker says.
    Time begin;                ///< Of the call; for a frame, acquire's return.
    Time presented;
    Time rendered;
    Time sent;
    Time end;  ///< Of the call; for a frame, when it was shown, if that is known.
};
static_assert(sizeof(FrameRecord) == 88, "a 32-bit program writes what the 64-bit command reads");

}  // namespace vitrine
