// VK_LAYER_VITRINE_wsi: the loader's way into Vitrine.

#include <vulkan/vk_layer.h>

#include <string_view>

#include "layer/loader_chain.hpp"
#include "wsi/commands.hpp"
#include "wsi/device.hpp"
#include "wsi/extensions.hpp"

namespace vitrine {

namespace {

VkResult VKAPI_CALL layer_create_instance(const VkInstanceCreateInfo* info, const VkAllocationCallbacks* callbacks,
                                          VkInstance* instance) {
    const VkLayerInstanceLink& next = step_down(*info);
    return Instance::create({.get_proc = next.pfnNextGetInstanceProcAddr,
                             .get_physical_device_proc = next.pfnNextGetPhysicalDeviceProcAddr,
                             .is_layer = true},
                            *info, callbacks, instance);
}

VkResult VKAPI_CALL layer_create_device(VkPhysicalDevice physical, const VkDeviceCreateInfo* info,
                                        const VkAllocationCallbacks* callbacks, VkDevice* device) {
    const VkLayerDeviceLink& next = step_down(*info);
    const auto create = reinterpret_cast<PFN_vkCreateDevice>(
        next.pfnNextGetInstanceProcAddr(Instance::of(physical).handle, "vkCreateDevice"));
    return Device::create({create, next.pfnNextGetDeviceProcAddr, loader_data_setter(*info)}, physical, *info,
                          callbacks, device);
}

PFN_vkVoidFunction VKAPI_CALL layer_get_proc(VkInstance instance, const char* name) {
    const std::string_view command = name;
    if (command == "vkGetInstanceProcAddr") return reinterpret_cast<PFN_vkVoidFunction>(layer_get_proc);
    if (command == "vkCreateInstance") return reinterpret_cast<PFN_vkVoidFunction>(layer_create_instance);
    if (command == "vkCreateDevice") return reinterpret_cast<PFN_vkVoidFunction>(layer_create_device);
    return get_instance_proc_addr(instance, name);
}

/// The loader asks here for the physical-device commands that are newer than it is.
PFN_vkVoidFunction VKAPI_CALL layer_get_physical_device_proc(VkInstance handle, const char* name) {
    const Command* command = find_command(name);
    if (command != nullptr) return command->device_extension == nullptr ? command->function : nullptr;
    const Instance* instance = Instance::find(handle);
    const auto next = instance != nullptr ? instance->door.get_physical_device_proc : nullptr;
    return next != nullptr ? next(handle, name) : nullptr;
}

}  // namespace

}  // namespace vitrine

extern "C" [[gnu::visibility("default")]] VkResult VKAPI_CALL vkNegotiateLoaderLayerInterfaceVersion(
    VkNegotiateLayerInterface* pVersionStruct) {  // NOLINT(readability-identifier-naming)
    if (pVersionStruct->loaderLayerInterfaceVersion < 2) return VK_ERROR_INITIALIZATION_FAILED;
    pVersionStruct->loaderLayerInterfaceVersion = 2;
    pVersionStruct->pfnGetInstanceProcAddr = vitrine::layer_get_proc;
    pVersionStruct->pfnGetDeviceProcAddr = vitrine::get_device_proc_addr;
    pVersionStruct->pfnGetPhysicalDeviceProcAddr = vitrine::layer_get_physical_device_proc;
    return VK_SUCCESS;
}
