#pragma once

// Where each platform's windows come from. A platform that the build leaves out has no definition.

#include "backend/context.hpp"
#include "backend/window.hpp"

struct wl_display;
struct wl_surface;
struct xcb_connection_t;
struct _XDisplay;  // NOLINT(bugprone-reserved-identifier): Xlib's own name

namespace vitrine {

Owned<Window> open_headless_window(Context& context, const Allocator& allocator);
Owned<Window> open_wayland_window(Context& context, const Allocator& allocator, wl_display* display,
                                  wl_surface* surface);
/// Throws VK_ERROR_INITIALIZATION_FAILED if the server lets no second connection in.
Owned<Window> open_xcb_window(Context& context, const Allocator& allocator, xcb_connection_t* connection,
                              std::uint32_t window);
xcb_connection_t* xcb_connection_of(_XDisplay* display);
/// Whether windows of this visual can be presented to.
bool xcb_visual_works(xcb_connection_t* connection, std::uint32_t visual);

}  // namespace vitrine
