// It needs no library but XCB and the loader, so that it is cheap to build for i386. It draws until SIGTERM.

#include <xcb/xcb.h>

#include <csignal>

#include "plain_vulkan.hpp"

#include <vulkan/vulkan_xcb.h>

int main() {
    static volatile std::sig_atomic_t asked_to_end = 0;
    std::signal(SIGTERM, [](int) { asked_to_end = 1; });
    xcb_connection_t* connection = xcb_connect(nullptr, nullptr);
    if (xcb_connection_has_error(connection) != 0) return 1;
    const xcb_window_t window = xcb_generate_id(connection);
    xcb_create_window(connection, XCB_COPY_FROM_PARENT, window,
                      xcb_setup_roots_iterator(xcb_get_setup(connection)).data->root, 0, 0, 160, 120, 0,
                      XCB_WINDOW_CLASS_INPUT_OUTPUT, XCB_COPY_FROM_PARENT, 0, nullptr);
    xcb_map_window(connection, window);
    const auto make_surface = [&](VkInstance instance) {
        const VkXcbSurfaceCreateInfoKHR info{VK_STRUCTURE_TYPE_XCB_SURFACE_CREATE_INFO_KHR, nullptr, 0, connection,
                                             window};
        VkSurfaceKHR surface = VK_NULL_HANDLE;
        check(vkCreateXcbSurfaceKHR(instance, &info, nullptr, &surface));
        return surface;
    };
    draw_orange({"VK_KHR_surface", "VK_KHR_xcb_surface"}, make_surface, [] { return asked_to_end == 0; });
}
