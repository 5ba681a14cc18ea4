// SDL3's own surface function, in a program that takes every command from the library that SDL has loaded.

#include "plain_vulkan.hpp"

#include <SDL3/SDL.h>
#include <SDL3/SDL_vulkan.h>

int main() {
    const char* library = std::getenv("CLIENT_LOADS");
    const bool started = SDL_Init(SDL_INIT_VIDEO) && (library == nullptr || SDL_Vulkan_LoadLibrary(library));
    const VkExtent2D size = window_size();
    SDL_Window* window = started ? SDL_CreateWindow("SDL3", static_cast<int>(size.width), static_cast<int>(size.height),
                                                    SDL_WINDOW_VULKAN | SDL_WINDOW_BORDERLESS)
                                 : nullptr;
    if (window == nullptr) give_up(SDL_GetError());
    vkGetInstanceProcAddr = reinterpret_cast<PFN_vkGetInstanceProcAddr>(SDL_Vulkan_GetVkGetInstanceProcAddr());
    Uint32 count = 0;
    const char* const* extensions = SDL_Vulkan_GetInstanceExtensions(&count);
    const auto make_surface = [&](VkInstance instance) {
        VkSurfaceKHR surface = VK_NULL_HANDLE;
        if (!SDL_Vulkan_CreateSurface(window, instance, nullptr, &surface)) give_up(SDL_GetError());
        return surface;
    };
    draw_orange({extensions, extensions + count}, make_surface, [] {
        SDL_PumpEvents();
        return !SDL_HasEvent(SDL_EVENT_QUIT);
    });
    SDL_Quit();
}
