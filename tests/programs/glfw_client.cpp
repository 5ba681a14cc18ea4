#include "plain_vulkan.hpp"

#include <GLFW/glfw3.h>

int main() {
    glfwSetErrorCallback([](int, const char* text) { std::fprintf(stderr, "%s\n", text); });
#ifdef CALLS_VITRINE
    glfwInitVulkanLoader(vkGetInstanceProcAddr);
    glfwInitHint(GLFW_WAYLAND_LIBDECOR, GLFW_WAYLAND_DISABLE_LIBDECOR);
#endif
    if (glfwInit() == GLFW_FALSE) return 1;
    glfwWindowHint(GLFW_CLIENT_API, GLFW_NO_API);
    GLFWwindow* window = glfwCreateWindow(160, 120, "GLFW", nullptr, nullptr);
    uint32_t count = 0;
    const char** extensions = glfwGetRequiredInstanceExtensions(&count);
    const auto make_surface = [&](VkInstance instance) {
        VkSurfaceKHR surface = VK_NULL_HANDLE;
        check(glfwCreateWindowSurface(instance, window, nullptr, &surface));
        return surface;
    };
    draw_orange({extensions, extensions + count}, make_surface, [&] {
        glfwPollEvents();
        return glfwWindowShouldClose(window) == GLFW_FALSE;
    });
}
