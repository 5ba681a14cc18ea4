#pragma once

// The loader's own structs in a create info's chain. They are the one part of it that a layer writes to.

#include <vulkan/vk_layer.h>

namespace vitrine {

template <class LoaderInfo>
LoaderInfo* find_loader_info(const void* chain, VkStructureType type, VkLayerFunction function) {
    for (const auto* link = static_cast<const VkBaseInStructure*>(chain); link != nullptr; link = link->pNext) {
        auto* info = reinterpret_cast<LoaderInfo*>(const_cast<VkBaseInStructure*>(link));
        if (link->sType == type && info->function == function) return info;
    }
    return nullptr;
}

template <class LoaderInfo>
const auto& take_link(const void* chain, VkStructureType type) {
    auto& links = find_loader_info<LoaderInfo>(chain, type, VK_LAYER_LINK_INFO)->u.pLayerInfo;
    const auto& next = *links;
    links = next.pNext;
    return next;
}

/// Returns the next layer's entry points, and leaves the chain as that layer expects it.
inline const VkLayerInstanceLink& step_down(const VkInstanceCreateInfo& info) {
    return take_link<VkLayerInstanceCreateInfo>(info.pNext, VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO);
}

inline const VkLayerDeviceLink& step_down(const VkDeviceCreateInfo& info) {
    return take_link<VkLayerDeviceCreateInfo>(info.pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO);
}

inline PFN_vkSetDeviceLoaderData loader_data_setter(const VkDeviceCreateInfo& info) {
    const auto* found = find_loader_info<VkLayerDeviceCreateInfo>(
        info.pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO, VK_LOADER_DATA_CALLBACK);
    return found != nullptr ? found->u.pfnSetDeviceLoaderData : nullptr;
}

}  // namespace vitrine
