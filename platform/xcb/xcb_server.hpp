#pragma once

#include <xcb/render.h>
#include <xcb/xcb.h>

#include <cstdlib>
#include <optional>
#include <vector>

#include "backend/pixel_format.hpp"
#include "base/allocator.hpp"
#include "base/clock.hpp"

namespace vitrine {

inline void free_reply(void* reply) {
    std::free(reply);
}
template <class T>
using Reply = Unique<T, free_reply>;

/// How the pixels of a drawable are laid out.
struct XcbLayout {
    std::uint8_t depth = 0;
    PixelFormat format = PixelFormat::argb8888;

    bool operator==(const XcbLayout&) const = default;
};

/// Unset for a visual that Vitrine cannot draw to.
std::optional<XcbLayout> layout_of_visual(xcb_connection_t* connection, xcb_visualid_t visual);

/// What an X server can do.
struct XcbServer {
    /// It waits for the server. `local` is whether the socket can carry fds.
    XcbServer(xcb_connection_t* connection, bool local);

    /// XCB_NONE if RENDER lacks it.
    [[nodiscard]] xcb_render_pictformat_t picture_format(XcbLayout layout) const;

    bool shm = false;
    bool shm_pixmaps = false;
    bool present = false;
    bool present_suboptimal = false;
    std::uint8_t present_opcode = 0;
    bool dri3 = false;
    bool dri3_modifiers = false;
    std::optional<dev_t> device;
    Duration refresh = period_of(60);
    std::vector<xcb_render_pictforminfo_t> picture_formats;
};

}  // namespace vitrine
