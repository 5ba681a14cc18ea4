#pragma once

#include "wsi/swapchain.hpp"

namespace vitrine {

/// Runs a command's body on a swapchain of Vitrine's, or else passes `command` down with `arguments`.
template <class Body, class... Arguments>
VkResult with_swapchain_or_driver(const char* command, VkDevice handle, VkSwapchainKHR swapchain, Body body,
                                  Arguments... arguments) {
    Device& device = Device::of(handle);
    if (Swapchain* own = device.swapchains.find(swapchain)) return guarded(device.log(), [&] { return body(*own); });
    const auto driver = reinterpret_cast<VkResult(VKAPI_PTR*)(VkDevice, Arguments...)>(device.below(command));
    return driver != nullptr && swapchain != VK_NULL_HANDLE ? driver(handle, arguments...) : VK_ERROR_SURFACE_LOST_KHR;
}

}  // namespace vitrine
