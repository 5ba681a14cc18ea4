#pragma once

#include <vulkan/vk_layer.h>

#include <cstdint>

namespace vitrine {

// Vitrine's entry points as a layer. The one for devices is `get_device_proc_addr`.

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL layer_get_proc(VkInstance instance, const char* name);
/// The loader asks here for the physical-device commands that are newer than it is.
VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL layer_get_physical_device_proc(VkInstance handle, const char* name);

struct LayerEntryPoints {
    PFN_vkGetInstanceProcAddr get_proc;
    PFN_vkGetInstanceProcAddr get_physical_device_proc;
    PFN_vkGetDeviceProcAddr get_device_proc;
};

/// In the chain of a VkInstanceCreateInfo, it asks the layer to put the copy of Vitrine that the program has linked in
/// the place of its own. The two may be of different releases, so the layout is fixed.
///
/// It poses as one of the loader's structs with an unknown function, which every layer and driver passes over.
struct LinkedCopyInfo {
    static constexpr std::uint32_t own_function = 0x56495452;

    VkStructureType type = VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO;
    const void* next = nullptr;
    std::uint32_t function = own_function;
    LayerEntryPoints entry_points{};
};
// Layers that copy the chain copy that much.
static_assert(sizeof(LinkedCopyInfo) >= sizeof(VkLayerInstanceCreateInfo));

}  // namespace vitrine
