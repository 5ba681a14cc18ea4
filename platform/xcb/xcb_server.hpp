#pragma once

#include <xcb/randr.h>
#include <xcb/render.h>
#include <xcb/xcb.h>

#include <cstdlib>
#include <optional>
#include <vector>

#include "backend/pixel_format.hpp"
#include "base/allocator.hpp"
#include "base/fd.hpp"

namespace vitrine {

inline void free_reply(void* reply) {
    std::free(reply);
}
template <class T>
using Reply = Unique<T, free_reply>;

template <class VersionReply>
bool at_least(const Reply<VersionReply>& version, unsigned major, unsigned minor) {
    return version &&
           std::pair<unsigned, unsigned>(version->major_version, version->minor_version) >= std::pair(major, minor);
}

/// The value of an output's property, if that is one number; else zero.
std::uint32_t number_in(const xcb_randr_get_output_property_reply_t* property);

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

    bool xwayland = false;
    bool shm = false;
    bool shm_pixmaps = false;
    bool present = false;
    bool present_suboptimal = false;
    bool present_may_tear = false;  ///< An async frame tears only if it says so.
    std::uint8_t present_opcode = 0;
    bool dri3 = false;
    bool dri3_modifiers = false;
    bool implicit_sync = true;
    std::optional<dev_t> device;
    UniqueFd syncobj_device;       ///< Its DRM device, if it has explicit sync.
    std::uint8_t randr_event = 0;  ///< The first of RandR's; zero before version 1.3.
    xcb_atom_t variable_refresh = XCB_NONE;
    xcb_atom_t vrr_capable = XCB_NONE;
    std::vector<xcb_render_pictforminfo_t> picture_formats;
};

}  // namespace vitrine
