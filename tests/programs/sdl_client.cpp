#include <SDL.h>
#include <SDL_vulkan.h>

#include "plain_vulkan.hpp"

int main() {
    const char* library = std::getenv("CLIENT_LOADS");
    const bool started = SDL_Init(SDL_INIT_VIDEO) == 0 && (library == nullptr || SDL_Vulkan_LoadLibrary(library) == 0);
    const VkExtent2D size = window_size();
    SDL_Window* window =
        started ? SDL_CreateWindow("SDL", 0, 0, static_cast<int>(size.width), static_cast<int>(size.height),
                                   SDL_WINDOW_VULKAN | SDL_WINDOW_BORDERLESS)
                : nullptr;
    unsigned count = 8;
    std::vector<const char*> extensions(count);
    if (window == nullptr || SDL_Vulkan_GetInstanceExtensions(window, &count, extensions.data()) == SDL_FALSE)
        give_up(SDL_GetError());
#ifdef VK_NO_PROTOTYPES
    vkGetInstanceProcAddr = reinterpret_cast<PFN_vkGetInstanceProcAddr>(SDL_Vulkan_GetVkGetInstanceProcAddr());
#endif
    extensions.resize(count);
    const auto make_surface = [&](VkInstance instance) {
        VkSurfaceKHR surface = VK_NULL_HANDLE;
        if (SDL_Vulkan_CreateSurface(window, instance, &surface) == SDL_FALSE) give_up(SDL_GetError());
        return surface;
    };
    draw_orange(extensions, make_surface, [] { return !SDL_QuitRequested(); });
}
