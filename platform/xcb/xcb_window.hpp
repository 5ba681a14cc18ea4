#pragma once

#include "backend/window.hpp"
#include "xcb/xcb_connection.hpp"

namespace vitrine {

/// A window that is served through Vitrine's own connection.
Owned<Window> open_connected_window(Context& context, const Allocator& allocator,
                                    std::shared_ptr<XcbConnection> connection, xcb_connection_t* program,
                                    xcb_window_t window);

}  // namespace vitrine
