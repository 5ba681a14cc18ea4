#pragma once

#include "backend/window.hpp"
#include "xcb/xcb_buffer.hpp"

namespace vitrine {

/// Makes pixmaps of dma-bufs for one window, with a timeline each where the server has DRI3 1.4's explicit sync.
/// Create and destroy it without the connection's lock.
class XcbDri3 {
public:
    XcbDri3(EventLoop& loop, XcbConnection& connection, xcb_window_t window, Inbox& inbox);

    DmaBufSupport support(XcbLayout layout);
    /// False if the server refuses it. Only Present waits for a timeline, so a buffer that RENDER reads gets none.
    bool import(XcbBuffer& buffer, Extent extent, const DmaBuf& image, bool presented_directly);
    /// Follows each frame that has timeline points.
    void watch_releases(Inbox& inbox) { timelines_->watch_releases(inbox); }

private:
    void send_pixmap(const XcbPixmap& pixmap, const DmaBuf& image, std::array<UniqueFd, 4> fds);

    XcbConnection& connection_;
    xcb_window_t window_;
    std::optional<DmaBufSupport> last_support_;
    std::optional<Flag> released_;
    std::unique_ptr<SyncTimelines> timelines_;
    std::optional<Task> release_watch_;
};

}  // namespace vitrine
