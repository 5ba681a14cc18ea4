#pragma once

// What libxcb lacks before 1.17: DRI3 1.4 and Present 1.3 and 1.4. Also one request of XTEST, to save a library.

#include <xcb/xcb.h>

#include "backend/sync_timelines.hpp"

namespace vitrine {

inline constexpr std::uint32_t present_option_async_may_tear = 16;
inline constexpr std::uint32_t present_capability_async_may_tear = 8;
inline constexpr std::uint32_t present_capability_syncobj = 16;

struct XcbSyncPoints {
    std::uint32_t syncobj = XCB_NONE;
    SyncTimelines::Points points;
};

/// It is checked.
xcb_void_cookie_t dri3_import_syncobj(xcb_connection_t* c, std::uint32_t syncobj, xcb_drawable_t drawable, UniqueFd fd);
void dri3_free_syncobj(xcb_connection_t* c, std::uint32_t syncobj);
xcb_void_cookie_t present_pixmap_synced(xcb_connection_t* c, xcb_window_t window, xcb_pixmap_t pixmap,
                                        std::uint32_t serial, std::uint32_t update, const XcbSyncPoints& sync,
                                        std::uint32_t options);

/// Has the server go on serving this connection while another holds a grab. That needs XTEST.
void ignore_server_grabs(xcb_connection_t* c);

}  // namespace vitrine
