#pragma once

// Where each platform's windows come from. A platform that the build leaves out has no definition.

#include "backend/context.hpp"
#include "backend/displays.hpp"
#include "backend/own_window.hpp"
#include "backend/window.hpp"

struct wl_display;
struct wl_surface;
struct xcb_connection_t;
struct _XDisplay;  // NOLINT(bugprone-reserved-identifier): Xlib's own name

namespace vitrine {

std::unique_ptr<Displays> open_drm_displays(Context& context);
Owned<Window> open_headless_window(Context& context, const Allocator& allocator);
Owned<Window> open_wayland_window(Context& context, const Allocator& allocator, wl_display* display,
                                  wl_surface* surface);
/// Throws VK_ERROR_INITIALIZATION_FAILED if the server lets no second connection in.
Owned<Window> open_xcb_window(Context& context, const Allocator& allocator, xcb_connection_t* connection,
                              std::uint32_t window);
xcb_connection_t* xcb_connection_of(_XDisplay* display);
/// Each connects to the server that the environment names. An empty extent fills the screen.
std::unique_ptr<OwnWindow> make_wayland_toplevel(Context& context, const std::string& title, Extent extent);
std::unique_ptr<OwnWindow> make_xcb_toplevel(Context& context, const std::string& title, Extent extent);

/// Null if the output is no connector that `displays` has, or the server makes no leases.
VkDisplayKHR display_of_randr_output(Displays& displays, xcb_connection_t* program, std::uint32_t output);
/// Throws VK_ERROR_INITIALIZATION_FAILED, with the reason, if the server does not lease the display.
UniqueFd lease_from_x_server(Displays& displays, xcb_connection_t* program, VkDisplayKHR display);

/// Whether windows of this visual can be presented to.
bool xcb_visual_works(xcb_connection_t* connection, std::uint32_t visual);

}  // namespace vitrine
