#include <SDL.h>
#include <SDL_vulkan.h>

#include "plain_vulkan.hpp"

int main() {
    SDL_Window* window = SDL_Init(SDL_INIT_VIDEO) == 0
                             ? SDL_CreateWindow("SDL", 0, 0, 160, 120, SDL_WINDOW_VULKAN | SDL_WINDOW_BORDERLESS)
                             : nullptr;
    unsigned count = 8;
    std::vector<const char*> extensions(count);
    if (window == nullptr || SDL_Vulkan_GetInstanceExtensions(window, &count, extensions.data()) == SDL_FALSE) {
        std::fprintf(stderr, "%s\n", SDL_GetError());
        return 1;
    }
    extensions.resize(count);
    const auto make_surface = [&](VkInstance instance) {
        VkSurfaceKHR surface = VK_NULL_HANDLE;
        check(SDL_Vulkan_CreateSurface(window, instance, &surface) == SDL_TRUE ? VK_SUCCESS : VK_ERROR_UNKNOWN);
        return surface;
    };
    draw_orange(extensions, make_surface, [] { return !SDL_QuitRequested(); });
}
