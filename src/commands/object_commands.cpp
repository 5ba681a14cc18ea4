// Commands that take any kind of handle, which must not carry one of Vitrine's to the driver.

#include "commands/commands.hpp"
#include "config.hpp"
#include "wsi/swapchain.hpp"

namespace vitrine {

namespace {

bool is_own(const Device& device, VkObjectType type, std::uint64_t handle) {
    switch (type) {
        case VK_OBJECT_TYPE_SURFACE_KHR: return device.instance.surfaces.find(handle) != nullptr;
        case VK_OBJECT_TYPE_SWAPCHAIN_KHR: return device.swapchains.find(handle) != nullptr;
        case VK_OBJECT_TYPE_DISPLAY_KHR:
        case VK_OBJECT_TYPE_DISPLAY_MODE_KHR: return VITRINE_DRM != 0;
        default: return false;
    }
}

VkObjectType object_type_of(VkDebugReportObjectTypeEXT type) {
    switch (type) {
        case VK_DEBUG_REPORT_OBJECT_TYPE_SURFACE_KHR_EXT: return VK_OBJECT_TYPE_SURFACE_KHR;
        case VK_DEBUG_REPORT_OBJECT_TYPE_SWAPCHAIN_KHR_EXT: return VK_OBJECT_TYPE_SWAPCHAIN_KHR;
        case VK_DEBUG_REPORT_OBJECT_TYPE_DISPLAY_KHR_EXT: return VK_OBJECT_TYPE_DISPLAY_KHR;
        case VK_DEBUG_REPORT_OBJECT_TYPE_DISPLAY_MODE_KHR_EXT: return VK_OBJECT_TYPE_DISPLAY_MODE_KHR;
        default: return VK_OBJECT_TYPE_UNKNOWN;
    }
}

/// Names and tags are for the driver's tools, which do not know Vitrine's objects.
template <class Info>
VkResult label(const char* command, VkDevice handle, VkObjectType type, std::uint64_t object, const Info* info) {
    const Device& device = Device::of(handle);
    if (is_own(device, type, object)) return VK_SUCCESS;
    const auto driver = reinterpret_cast<VkResult(VKAPI_PTR*)(VkDevice, const Info*)>(device.below(command));
    return driver != nullptr ? driver(handle, info) : VK_SUCCESS;
}

VkResult VKAPI_CALL set_name(VkDevice device, const VkDebugUtilsObjectNameInfoEXT* info) {
    return label("vkSetDebugUtilsObjectNameEXT", device, info->objectType, info->objectHandle, info);
}

VkResult VKAPI_CALL set_tag(VkDevice device, const VkDebugUtilsObjectTagInfoEXT* info) {
    return label("vkSetDebugUtilsObjectTagEXT", device, info->objectType, info->objectHandle, info);
}

VkResult VKAPI_CALL set_marker_name(VkDevice device, const VkDebugMarkerObjectNameInfoEXT* info) {
    return label("vkDebugMarkerSetObjectNameEXT", device, object_type_of(info->objectType), info->object, info);
}

VkResult VKAPI_CALL set_marker_tag(VkDevice device, const VkDebugMarkerObjectTagInfoEXT* info) {
    return label("vkDebugMarkerSetObjectTagEXT", device, object_type_of(info->objectType), info->object, info);
}

/// A swapchain's private data rides on an object of the driver's, so the driver also forgets it when the slot is
/// destroyed.
void substitute(const Device& device, VkObjectType& type, std::uint64_t& object) {
    const Swapchain* own = type == VK_OBJECT_TYPE_SWAPCHAIN_KHR ? device.swapchains.find(object) : nullptr;
    if (own == nullptr) return;
    type = VK_OBJECT_TYPE_SEMAPHORE;
    object = number_of(own->private_data_holder());
}

VkResult VKAPI_CALL set_private_data(VkDevice handle, VkObjectType type, std::uint64_t object, VkPrivateDataSlot slot,
                                     std::uint64_t data) {
    const Device& device = Device::of(handle);
    const DeviceCalls& vk = device.gpu.vk;
    substitute(device, type, object);
    return (vk.SetPrivateDataEXT != nullptr ? vk.SetPrivateDataEXT : vk.SetPrivateData)(handle, type, object, slot,
                                                                                        data);
}

void VKAPI_CALL get_private_data(VkDevice handle, VkObjectType type, std::uint64_t object, VkPrivateDataSlot slot,
                                 std::uint64_t* data) {
    const Device& device = Device::of(handle);
    const DeviceCalls& vk = device.gpu.vk;
    substitute(device, type, object);
    (vk.GetPrivateDataEXT != nullptr ? vk.GetPrivateDataEXT : vk.GetPrivateData)(handle, type, object, slot, data);
}

}  // namespace

std::span<const Command> object_commands() {
    static const std::array commands{
        intercept("vkSetDebugUtilsObjectNameEXT", set_name, ""),
        intercept("vkSetDebugUtilsObjectTagEXT", set_tag, ""),
        intercept("vkDebugMarkerSetObjectNameEXT", set_marker_name, ""),
        intercept("vkDebugMarkerSetObjectTagEXT", set_marker_tag, ""),
        intercept("vkSetPrivateData", set_private_data, with_swapchain),
        intercept("vkSetPrivateDataEXT", set_private_data, with_swapchain),
        intercept("vkGetPrivateData", get_private_data, with_swapchain),
        intercept("vkGetPrivateDataEXT", get_private_data, with_swapchain),
    };
    return commands;
}

}  // namespace vitrine
