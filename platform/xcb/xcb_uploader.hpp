#pragma once

#include "backend/window.hpp"
#include "xcb/xcb_buffer.hpp"

namespace vitrine {

/// Gets a buffer's pixels into a pixmap that suits the window: as they are if possible, else by PutImage,
/// and through RENDER where they need converting or scaling. Needs the connection's lock.
class XcbUploader {
public:
    struct Result {
        XcbPixmap& pixmap;
        Damage damage;
    };

    XcbUploader(XcbConnection& connection, xcb_window_t root, XcbLayout window_layout)
        : connection_(connection), root_(root), window_layout_(window_layout) {}

    void begin(XcbBuffer& buffer, const ShowParams& params);
    /// Sends as much as the socket takes. False if there is more.
    bool upload();
    /// After `upload` has succeeded. Unset if the buffer was destroyed meanwhile.
    /// With `detach`, the pixmap is never the buffer's own, so the buffer is free once the server has run this.
    std::optional<Result> finish(Extent window, bool detach);

    /// Whether the last result was RENDER's pixmap, not the buffer's.
    [[nodiscard]] bool composes() const { return composed_.has_value(); }

private:
    XcbPixmap& reuse(std::optional<XcbPixmap>& pixmap, XcbLayout layout, Extent extent, bool& fresh);
    void put_tile(Rect tile);
    Result compose(XcbPixmap& source, Extent window);

    XcbConnection& connection_;
    xcb_window_t root_;
    XcbLayout window_layout_;
    std::optional<XcbPixmap> uploaded_;
    std::optional<XcbPixmap> composed_;
    std::optional<XcbPixmap> detached_;
    Rect composed_at_;

    XcbBuffer* buffer_ = nullptr;
    Damage damage_;
    Mapping mapping_;
    bool scaled_ = false;
    /// How far the upload has come: the rectangle, and the next pixel in it.
    std::size_t rect_ = 0;
    std::int32_t x_ = 0;
    std::int32_t y_ = 0;
};

}  // namespace vitrine
