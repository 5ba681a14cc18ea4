#pragma once

#include <optional>

#include "base/ring.hpp"
#include "scheduler/frame.hpp"
#include "wsi/newer_vulkan.hpp"

namespace vitrine {

/// When a frame's first and last batches were submitted.
struct SubmitTimes {
    Time first;
    Time last;
};

/// The markers that a program sets, with what became of each frame, for the last 64. The surface's lock guards it.
class LatencyReports {
public:
    void mark(std::uint64_t id, VkLatencyMarkerNV marker, Time time);
    /// `id` is the present id, or 0. Returns `PresentRequest::begun_by`, if the program has marked such a frame.
    std::optional<Time> presented(Serial serial, std::uint64_t id, SubmitTimes submitted);
    /// Returns when the frame's input was read; `long_ago` if no marker says.
    Time ended(const FrameTimes& times);
    /// The newest frames that have ended, the oldest of them first.
    void read(std::uint32_t& count, VkLatencyTimingsFrameReportNV* reports) const;

private:
    struct Frame {
        std::uint64_t id = 0;
        std::array<Time, VK_LATENCY_MARKER_INPUT_SAMPLE_NV + 1> markers{};
        Serial serial = 0;
        SubmitTimes submitted;
        Time gpu_start;
        Time gpu_end;
    };

    template <class Test>
    Frame* newest(Test test);

    Ring<Frame, 64> frames_;
    Time last_gpu_end_;
};

}  // namespace vitrine
