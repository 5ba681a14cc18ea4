#include "backend/sync_timelines.hpp"

#include <xf86drm.h>

#include <cerrno>

namespace vitrine {

namespace {

/// drmSyncobjEventfd, which libdrm lacks before 2.4.116.
bool raise_when_available(int device, std::uint32_t timeline, std::uint64_t point, int eventfd) {
    struct Request {
        std::uint32_t handle;
        std::uint32_t flags;
        std::uint64_t point;
        std::int32_t fd;
        std::uint32_t pad;
    };
    Request request{timeline, DRM_SYNCOBJ_WAIT_FLAGS_WAIT_AVAILABLE, point, eventfd, 0};
    return drmIoctl(device, DRM_IOWR(0xCF, Request), &request) == 0;
}

}  // namespace

std::unique_ptr<SyncTimelines> SyncTimelines::on_device(UniqueFd device, int release_fd) {
    // A kernel that has the call, and a driver that has timelines, object only to the null handle.
    const bool works = device && !raise_when_available(device.get(), 0, 0, -1) && errno == ENOENT;
    return works ? std::make_unique<SyncTimelines>(std::move(device), release_fd) : nullptr;
}

void SyncTimelines::report_releases(Inbox& inbox) {
    for (Timeline* each : timelines_) {
        if (!each->held_ || drmSyncobjTimelineWait(device_.get(), &each->timeline_, &each->release_, 1, 0,
                                                   DRM_SYNCOBJ_WAIT_FLAGS_WAIT_AVAILABLE, nullptr) != 0) {
            continue;
        }
        each->held_ = false;
        inbox.report(Released{each->buffer_});
    }
}

void SyncTimelines::watch_releases(Inbox& inbox) {
    for (Timeline* each : timelines_) {
        if (!each->held_ || std::exchange(each->watched_, true)) continue;
        if (!raise_when_available(device_.get(), each->timeline_, each->release_, release_fd_))
            inbox.report(BuffersUnusable{"the kernel refused to watch a buffer's timeline"});
    }
}

SyncTimelines::Timeline::Timeline(SyncTimelines& owner, BufferId buffer) : owner_(owner), buffer_(buffer) {
    owner.timelines_.push_back(this);
    drmSyncobjCreate(owner.device_.get(), 0, &timeline_);
    drmSyncobjCreate(owner.device_.get(), 0, &binary_);
}

SyncTimelines::Timeline::~Timeline() {
    std::erase(owner_.timelines_, this);
    for (const std::uint32_t handle : {timeline_, binary_}) {
        if (handle != 0) drmSyncobjDestroy(owner_.device_.get(), handle);
    }
}

UniqueFd SyncTimelines::Timeline::export_fd() const {
    int fd = -1;
    return UniqueFd(binary_ != 0 && drmSyncobjHandleToFD(owner_.device_.get(), timeline_, &fd) == 0 ? fd : -1);
}

std::optional<SyncTimelines::Points> SyncTimelines::Timeline::next_frame(int render_fence) {
    const int device = owner_.device_.get();
    Points points{release_ + 1, release_ + 2};
    const bool attached = render_fence < 0
                              ? drmSyncobjTimelineSignal(device, &timeline_, &points.acquire, 1) == 0
                              : drmSyncobjImportSyncFile(device, binary_, render_fence) == 0 &&
                                    drmSyncobjTransfer(device, timeline_, points.acquire, binary_, 0, 0) == 0;
    if (!attached) return std::nullopt;
    release_ = points.release;
    held_ = true;
    watched_ = false;
    return points;
}

UniqueFd SyncTimelines::Timeline::release_fence() {
    const int device = owner_.device_.get();
    if (release_ == 0 || drmSyncobjTimelineWait(device, &timeline_, &release_, 1, 0, 0, nullptr) == 0) return {};
    int fd = -1;
    const bool exported = drmSyncobjTransfer(device, binary_, 0, timeline_, release_, 0) == 0 &&
                          drmSyncobjExportSyncFile(device, binary_, &fd) == 0;
    return UniqueFd(exported ? fd : -1);
}

}  // namespace vitrine
