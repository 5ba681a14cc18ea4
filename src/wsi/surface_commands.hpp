#pragma once

#include "wsi/surface.hpp"

namespace vitrine {

VkSurfaceKHR add_surface(Instance& instance, const Allocator& allocator, Owned<Window> window);

void remove_surface(Surface& surface);

/// The body of each command that creates a surface. `open` makes the platform's window.
template <class Open>
VkResult create_surface(VkInstance handle, const VkAllocationCallbacks* callbacks, VkSurfaceKHR* surface, Open open) {
    Instance& instance = Instance::of(handle);
    return guarded(instance.log(), [&] {
        const Allocator allocator = instance.allocator.child(callbacks);
        *surface = add_surface(instance, allocator, open(instance, allocator));
        return VK_SUCCESS;
    });
}

/// Any queue that can copy can present.
bool family_presents(VkPhysicalDevice physical, std::uint32_t family);

}  // namespace vitrine
