#pragma once

#include <cstdint>

#include "base/clock.hpp"

namespace vitrine {

/// Numbers the frames of one surface, from 1, across its swapchains.
using Serial = std::uint64_t;

enum class PresentMode { immediate, mailbox, fifo, fifo_relaxed, fifo_latest_ready, shared_demand, shared_continuous };

/// What a frame callback from the platform marks.
enum class FrameClockKind {
    vblank,      ///< The display's refresh: the frame is on screen.
    compositor,  ///< A compositor's repaint, some unknown time before the refresh.
    none,        ///< Only that the frame was taken. The scheduler keeps the refresh rate with a timer.
};

/// How a platform takes frames. The platform states it and the scheduler draws the conclusions.
struct Pacing {
    FrameClockKind frame_clock = FrameClockKind::none;
    Duration refresh = period_of(60);
    bool commits_in_present = false;  ///< A frame may be sent during its present call only.
    bool replaces_frames = false;     ///< A newer frame replaces one that waits for the refresh.
    bool queues_frames = false;       ///< It can queue FIFO frames itself.
    bool honours_targets = false;     ///< It can hold a frame until a given time itself.
    bool confirms_frames = false;     ///< It says which frames were shown, apart from its callbacks.
    bool fixed_refresh = true;        ///< With `FrameClockKind::vblank`: a frame cannot bring the refresh forward.
};

/// When a frame is to reach the screen.
enum class Sync {
    queue,    ///< At the refresh after the one that shows the frame before.
    replace,  ///< At the next refresh, in place of any frame that waits for it.
    tear,     ///< Now.
};

enum class Latency { normal, low };

struct FrameLimit {
    Duration interval{};          ///< Zero for none.
    bool under_top_rate = false;  ///< Just under the fastest rate that the display states.
};

}  // namespace vitrine
