#pragma once

#include <vulkan/vulkan_core.h>

namespace vitrine {

// Vitrine's entry points as a layer. The one for devices is `get_device_proc_addr`.

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL layer_get_proc(VkInstance instance, const char* name);
/// The loader asks here for the physical-device commands that are newer than it is.
VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL layer_get_physical_device_proc(VkInstance handle, const char* name);

}  // namespace vitrine
