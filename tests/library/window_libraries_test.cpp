// With vitrine_wrap alone, GLFW and SDL make surfaces past Vitrine, so a program gives it their native handles.

#include "library/desktop.hpp"

// These bring Xlib's macros, so they come last.
#define GLFW_INCLUDE_NONE
#define GLFW_EXPOSE_NATIVE_X11
#define SDL_MAIN_HANDLED
#include <GLFW/glfw3.h>
#include <GLFW/glfw3native.h>
#include <SDL.h>
#include <SDL_syswm.h>
#include <vulkan/vulkan_wayland.h>
#include <vulkan/vulkan_xlib.h>

namespace vitrine::test {
namespace {

VkSurfaceKHR xlib_surface(Client& client, Display* display, ::Window window) {
    const VkXlibSurfaceCreateInfoKHR info{VK_STRUCTURE_TYPE_XLIB_SURFACE_CREATE_INFO_KHR, nullptr, 0, display, window};
    VkSurfaceKHR surface = VK_NULL_HANDLE;
    must(CALL(client, vkCreateXlibSurfaceKHR)(client.instance, &info, nullptr, &surface), "vkCreateXlibSurfaceKHR");
    return surface;
}

VkSurfaceKHR wayland_surface(Client& client, wl_display* display, wl_surface* window) {
    const VkWaylandSurfaceCreateInfoKHR info{VK_STRUCTURE_TYPE_WAYLAND_SURFACE_CREATE_INFO_KHR, nullptr, 0, display,
                                             window};
    VkSurfaceKHR surface = VK_NULL_HANDLE;
    must(CALL(client, vkCreateWaylandSurfaceKHR)(client.instance, &info, nullptr, &surface), "making a surface");
    return surface;
}

/// The size of sway's screen, so that its tiling changes nothing.
constexpr Extent window_size{800, 600};

void expect_frames(Server& server, Client& client, VkSurfaceKHR handle, const std::string& platform,
                   void (*pump_events)()) {
    const TestSurface surface(client, handle);
    Chain chain(client, surface, {.extent = window_size});
    const Picture picture = pattern(window_size, 5);
    chain.load(picture);
    for (int frame = 0; frame < 6; ++frame) {
        pump_events();
        ASSERT_EQ(chain.frame(), VK_SUCCESS);
    }
    EXPECT_EQ(await_screen(server, picture), "");
    EXPECT_EQ(cpp::SwapchainView(client.device, chain.handle).state().platform, platform);
    EXPECT_EQ(client.complaints(), "");
}

TEST(Glfw, AWindowOnX11ShowsFrames) {
    Server& server = shared_server("xvfb");
    const Desktop desktop(server.environment());
#ifdef GLFW_PLATFORM
    glfwInitHint(GLFW_PLATFORM, GLFW_PLATFORM_X11);
#endif
    ASSERT_TRUE(glfwInit());
    const std::shared_ptr<void> terminate(nullptr, [](void*) { glfwTerminate(); });
    glfwWindowHint(GLFW_CLIENT_API, GLFW_NO_API);
    GLFWwindow* window = glfwCreateWindow(window_size.width, window_size.height, "test", nullptr, nullptr);
    ASSERT_NE(window, nullptr);
    Client client({});
    expect_frames(server, client, xlib_surface(client, glfwGetX11Display(), glfwGetX11Window(window)), "xcb",
                  glfwPollEvents);
}

TEST(Sdl2, AWindowOnX11OrWaylandShowsFrames) {
    for (const bool x11 : {true, false}) {
        Server& server = shared_server(x11 ? "xvfb" : "sway");
        const Desktop desktop(server.environment());
        const Desktop hints(Environment{{"SDL_VIDEO_WAYLAND_ALLOW_LIBDECOR", "0"}, {"SDL_NO_SIGNAL_HANDLERS", "1"}});
        ASSERT_EQ(SDL_VideoInit(x11 ? "x11" : "wayland"), 0) << SDL_GetError();
        const std::shared_ptr<void> quit(nullptr, [](void*) { SDL_VideoQuit(); });
        SDL_Window* window = SDL_CreateWindow("test", 0, 0, window_size.width, window_size.height,
                                              SDL_WINDOW_VULKAN | SDL_WINDOW_RESIZABLE);
        SDL_SysWMinfo native{};
        SDL_VERSION(&native.version);
        ASSERT_TRUE(SDL_GetWindowWMInfo(window, &native)) << SDL_GetError();
        Client client({});
        expect_frames(server, client,
                      x11 ? xlib_surface(client, native.info.x11.display, native.info.x11.window)
                          : wayland_surface(client, native.info.wl.display, native.info.wl.surface),
                      x11 ? "xcb" : "wayland", SDL_PumpEvents);
    }
}

}  // namespace
}  // namespace vitrine::test
