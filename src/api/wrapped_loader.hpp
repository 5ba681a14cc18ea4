#pragma once

// The part of libvitrine-vulkan that lies in whichever copy of Vitrine the program's vitrine_* calls reach.

#include <vitrine/vitrine.h>

namespace vitrine {

/// libvitrine-vulkan and libvitrine may be of different releases, so this only grows at its end.
struct WrappedLoader {
    PFN_vkGetInstanceProcAddr get_instance_proc_addr;
    /// Vitrine's own command of that name, or null.
    PFN_vkVoidFunction (*find_command)(const char* name);
    /// Whether commands on this dispatchable handle go to Vitrine first. Otherwise they go to the loader.
    bool (*is_on_top)(const void* handle);
};

/// If `get_proc` is libvitrine-vulkan's, that of the system's loader below it; otherwise `get_proc` itself.
PFN_vkGetInstanceProcAddr without_wrapped_loader(PFN_vkGetInstanceProcAddr get_proc);

/// The handle by which Vitrine knows a program's swapchain. It differs where a layer above Vitrine wraps handles.
VkSwapchainKHR unwrapped_swapchain(VkDevice device, VkSwapchainKHR swapchain);

}  // namespace vitrine

/// Only for libvitrine-vulkan. A process has one loader, so the first `loader` is kept. Null on failure.
extern "C" VITRINE_API const vitrine::WrappedLoader* vitrine_private_wrap_loader(PFN_vkGetInstanceProcAddr loader);
