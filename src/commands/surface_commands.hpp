#pragma once

#include "wsi/surface.hpp"

namespace vitrine {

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

}  // namespace vitrine
