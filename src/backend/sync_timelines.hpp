#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "backend/window_events.hpp"

namespace vitrine {

/// Explicit sync with a consumer, through a DRM timeline syncobj for each buffer. The platform locks.
class SyncTimelines {
public:
    /// The consumer waits for `acquire` before it reads, and gives `release` a fence once it has done.
    struct Points {
        std::uint64_t acquire = 0;
        std::uint64_t release = 0;
    };

    /// It must not outlive its owner.
    class Timeline {
    public:
        Timeline(SyncTimelines& owner, BufferId buffer);
        ~Timeline();
        Timeline(const Timeline&) = delete;
        Timeline& operator=(const Timeline&) = delete;

        /// For the consumer to import. No fd if the kernel refused.
        [[nodiscard]] UniqueFd export_fd() const;
        /// The points of the next frame. `render_fence` is a borrowed sync file, or -1. Unset if the kernel refused.
        std::optional<Points> next_frame(int render_fence);
        /// For `Buffer::take_release_fence`.
        [[nodiscard]] UniqueFd release_fence();

    private:
        friend SyncTimelines;

        SyncTimelines& owner_;
        BufferId buffer_;
        std::uint32_t timeline_ = 0;
        std::uint32_t binary_ = 0;  ///< Sync files pass to and from a timeline only through a binary syncobj.
        std::uint64_t release_ = 0;
        bool held_ = false;
        bool watched_ = false;
    };

    /// Null unless the DRM device has timelines, and the kernel eventfds for them, which came with Linux 6.6.
    /// `release_fd` is a borrowed eventfd.
    static std::unique_ptr<SyncTimelines> on_device(UniqueFd device, int release_fd);
    SyncTimelines(UniqueFd device, int release_fd) : device_(std::move(device)), release_fd_(release_fd) {}

    /// A buffer comes back once its release point has a fence; the GPU waits for the fence itself.
    void report_releases(Inbox& inbox);
    /// Has the kernel write to the eventfd as each buffer that is now held comes back.
    void watch_releases(Inbox& inbox);

private:
    UniqueFd device_;
    int release_fd_;
    std::vector<Timeline*> timelines_;
};

}  // namespace vitrine
