#pragma once

// Vulkan's prototypes for every window system, whichever of their headers are installed.
// Include it before any other Vulkan header: these are the declarations that make the definitions visible.

#include <cstddef>
#include <cstdint>

// NOLINTBEGIN(readability-identifier-naming, bugprone-reserved-identifier): these are XCB's and Xlib's names
struct xcb_connection_t;
using xcb_window_t = std::uint32_t;
using xcb_visualid_t = std::uint32_t;
using Display = struct _XDisplay;
using Window = unsigned long;
using VisualID = unsigned long;
// NOLINTEND(readability-identifier-naming, bugprone-reserved-identifier)

#pragma GCC visibility push(default)
#include <vulkan/vulkan_core.h>
#include <vulkan/vulkan_wayland.h>
#include <vulkan/vulkan_xcb.h>
#include <vulkan/vulkan_xlib.h>
#pragma GCC visibility pop
