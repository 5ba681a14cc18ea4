#pragma once

#include <xcb/shm.h>

#include "backend/pixel_copy.hpp"
#include "backend/shared_memory.hpp"
#include "xcb/xcb_link.hpp"
#include "xcb/xcb_requests.hpp"

namespace vitrine {

struct XcbMemory final : SharedMemory {
    XcbMemory(XcbLink& link, const Layout& layout) : SharedMemory(layout), link(link) {}
    ~XcbMemory() override {
        const XcbLink::Session session(link);
        if (segment != XCB_NONE) xcb_shm_detach(link.get(), segment);
    }

    XcbLink& link;
    xcb_shm_seg_t segment = XCB_NONE;  ///< None on a remote server.
};

/// A pixmap, and what goes with it. It is made, changed and freed under the link's lock.
class XcbPixmap {
public:
    XcbPixmap(XcbLink& link, XcbLayout layout, Extent extent)
        : layout(layout), extent(extent), id(xcb_generate_id(link.get())), link_(link) {}
    ~XcbPixmap() {
        if (picture_ != XCB_NONE) xcb_render_free_picture(link_.get(), picture_);
        if (gc_ != XCB_NONE) xcb_free_gc(link_.get(), gc_);
        xcb_free_pixmap(link_.get(), id);
    }
    XcbPixmap(const XcbPixmap&) = delete;
    XcbPixmap& operator=(const XcbPixmap&) = delete;

    xcb_render_picture_t picture() {
        if (picture_ != XCB_NONE) return picture_;
        picture_ = xcb_generate_id(link_.get());
        xcb_render_create_picture(link_.get(), picture_, id, link_.server().picture_format(layout), 0, nullptr);
        return picture_;
    }

    xcb_gcontext_t gc() {
        if (gc_ != XCB_NONE) return gc_;
        gc_ = xcb_generate_id(link_.get());
        const std::uint32_t off = 0;
        xcb_create_gc(link_.get(), gc_, id, XCB_GC_GRAPHICS_EXPOSURES, &off);
        return gc_;
    }

    const XcbLayout layout;
    const Extent extent;
    const xcb_pixmap_t id;

private:
    XcbLink& link_;
    xcb_render_picture_t picture_ = XCB_NONE;
    xcb_gcontext_t gc_ = XCB_NONE;
};

struct XcbBuffer final : Buffer {
    XcbBuffer(XcbLink& link, XcbLayout layout) : link(link), layout(layout) {}
    ~XcbBuffer() override {
        const XcbLink::Session session(link);
        if (uploading != nullptr) *uploading = nullptr;
        if (syncobj != XCB_NONE) dri3_free_syncobj(link.get(), syncobj);
        timeline.reset();
        pixmap.reset();
    }

    [[nodiscard]] bool takes_fences() const override { return timeline.has_value(); }
    [[nodiscard]] bool has_implicit_sync() const override { return link.server().implicit_sync; }
    UniqueFd take_release_fence() override { return timeline ? timeline->release_fence() : UniqueFd(); }

    XcbLink& link;
    XcbLayout layout;
    /// The server's view of the very pixels, where it can have one. Otherwise they are put into a pixmap.
    std::optional<XcbPixmap> pixmap;
    bool is_dma_buf = false;
    std::optional<SyncTimelines::Timeline> timeline;
    std::uint32_t syncobj = XCB_NONE;  ///< The server's name for the timeline.
    Pixels pixels;
    xcb_shm_seg_t segment = XCB_NONE;
    /// While its rows are still being sent: the sender's pointer to it.
    XcbBuffer** uploading = nullptr;
};

}  // namespace vitrine
