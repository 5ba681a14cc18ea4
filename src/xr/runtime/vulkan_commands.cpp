// XR_KHR_vulkan_enable and XR_KHR_vulkan_enable2: agreeing on a Vulkan instance and device.

#include <dlfcn.h>

#include "commands/commands.hpp"
#include "presenter/own_gpu.hpp"
#include "xr/runtime/runtime.hpp"

namespace vitrine::xr {

PFN_vkGetInstanceProcAddr vulkan_of(Runtime& runtime) {
    if (runtime.get_vulkan_proc != nullptr) return runtime.get_vulkan_proc;
    // XR_KHR_vulkan_enable passes handles alone. They come from the loader, which the program keeps loaded.
    const Unique<void, dlclose> loader(dlopen("libvulkan.so.1", RTLD_NOW | RTLD_NOLOAD));
    void* get_proc = loader ? dlsym(loader.get(), "vkGetInstanceProcAddr") : nullptr;
    if (get_proc == nullptr) refuse(XR_ERROR_RUNTIME_FAILURE, "the program has not loaded libvulkan.so.1");
    return reinterpret_cast<PFN_vkGetInstanceProcAddr>(get_proc);
}

namespace {

// The driver presents nothing, but only with these does it know the layout of a presented image.
constexpr const char* needed_by_instance = VK_KHR_SURFACE_EXTENSION_NAME;
constexpr const char* needed_by_device = VK_KHR_SWAPCHAIN_EXTENSION_NAME;

/// Points `info` at the result.
template <class Info>
std::vector<const char*> add_extension(Info& info, const char* name) {
    const auto given = array_of(info.ppEnabledExtensionNames, info.enabledExtensionCount, "ppEnabledExtensionNames");
    std::vector<const char*> names(given.begin(), given.end());
    if (std::ranges::count(names, std::string_view(name)) == 0) names.push_back(name);
    info.enabledExtensionCount = static_cast<std::uint32_t>(names.size());
    info.ppEnabledExtensionNames = names.data();
    return names;
}

XrResult get_requirements(Runtime& runtime, XrInstance instance, XrSystemId system,
                          XrGraphicsRequirementsVulkanKHR* requirements) {
    runtime.require_handle(instance);
    require_system(system);
    VITRINE_TYPED(requirements, XR_TYPE_GRAPHICS_REQUIREMENTS_VULKAN_KHR);
    requirements->minApiVersionSupported = XR_MAKE_VERSION(1, 0, 0);
    requirements->maxApiVersionSupported = XR_MAKE_VERSION(1, 3, 0);
    runtime.told_requirements = true;
    return XR_SUCCESS;
}

template <const char* const& Names>
XrResult get_extensions(Runtime& runtime, XrInstance instance, XrSystemId system, std::uint32_t capacity,
                        std::uint32_t* count, char* buffer) {
    runtime.require_handle(instance);
    require_system(system);
    list_text(Names, capacity, count, buffer);
    return XR_SUCCESS;
}

XrResult get_graphics_device(Runtime& runtime, XrInstance instance, XrSystemId system, VkInstance vulkan,
                             VkPhysicalDevice* physical) {
    runtime.require_handle(instance);
    require_system(system);
    required(physical, "the pointer for the physical device");
    if (vulkan == VK_NULL_HANDLE) refuse(XR_ERROR_VALIDATION_FAILURE, "the VkInstance is null");
    *physical = ranked_physical_devices(InstanceCalls(vulkan_of(runtime), vulkan), vulkan).front();
    runtime.chosen_instance = vulkan;
    runtime.chosen_device = *physical;
    return XR_SUCCESS;
}

XrResult get_graphics_device2(Runtime& runtime, XrInstance instance, const XrVulkanGraphicsDeviceGetInfoKHR* info,
                              VkPhysicalDevice* physical) {
    VITRINE_TYPED(info, XR_TYPE_VULKAN_GRAPHICS_DEVICE_GET_INFO_KHR);
    return get_graphics_device(runtime, instance, info->systemId, info->vulkanInstance, physical);
}

template <class Info>
void check_creation(const Info& info, const void* handle, const VkResult* result) {
    require_system(info.systemId);
    required(info.vulkanCreateInfo, "vulkanCreateInfo");
    if (info.createFlags != 0) refuse(XR_ERROR_VALIDATION_FAILURE, "createFlags must be zero");
    if (info.pfnGetInstanceProcAddr == nullptr || handle == nullptr || result == nullptr)
        refuse(XR_ERROR_VALIDATION_FAILURE, "pfnGetInstanceProcAddr or a pointer for a result is null");
}

XrResult create_vulkan_instance(Runtime& runtime, XrInstance instance, const XrVulkanInstanceCreateInfoKHR* info,
                                VkInstance* vulkan, VkResult* result) {
    runtime.require_handle(instance);
    check_creation(VITRINE_TYPED(info, XR_TYPE_VULKAN_INSTANCE_CREATE_INFO_KHR), vulkan, result);
    VkInstanceCreateInfo changed = *info->vulkanCreateInfo;
    const std::vector<const char*> names = add_extension(changed, needed_by_instance);
    // The program calls its loader and not Vitrine, so the loader must judge the extensions.
    const Downstream below{.get_proc = info->pfnGetInstanceProcAddr, .is_layer = true};
    *result = create_instance_over(below, changed, info->vulkanAllocator, vulkan);
    if (*result != VK_SUCCESS) return XR_SUCCESS;
    const Owned<Instance> not_kept = std::move(Instance::of(*vulkan).self);
    runtime.get_vulkan_proc = below.get_proc;
    return XR_SUCCESS;
}

XrResult create_vulkan_device(Runtime& runtime, XrInstance instance, const XrVulkanDeviceCreateInfoKHR* info,
                              VkDevice* device, VkResult* result) {
    runtime.require_handle(instance);
    check_creation(VITRINE_TYPED(info, XR_TYPE_VULKAN_DEVICE_CREATE_INFO_KHR), device, result);
    VkPhysicalDevice physical = info->vulkanPhysicalDevice;
    if (physical == VK_NULL_HANDLE || physical != runtime.chosen_device)
        refuse(XR_ERROR_HANDLE_INVALID, "vulkanPhysicalDevice is not the one that xrGetVulkanGraphicsDevice2KHR gave");

    const InstanceCalls vk(info->pfnGetInstanceProcAddr, runtime.chosen_instance);
    VkDeviceCreateInfo changed = *info->vulkanCreateInfo;
    std::vector<const char*> names = add_extension(changed, needed_by_device);
    for (const char* name : DriverCaps(vk, physical).extensions_needed()) names = add_extension(changed, name);
    const auto create =
        reinterpret_cast<PFN_vkCreateDevice>(info->pfnGetInstanceProcAddr(runtime.chosen_instance, "vkCreateDevice"));
    *result = create(physical, &changed, info->vulkanAllocator, device);
    if (*result == VK_SUCCESS) runtime.devices_made.insert(*device);
    return XR_SUCCESS;
}

}  // namespace

std::span<const XrCommand> xr_vulkan_commands() {
    constexpr const char* first = XR_KHR_VULKAN_ENABLE_EXTENSION_NAME;
    constexpr const char* second = XR_KHR_VULKAN_ENABLE2_EXTENSION_NAME;
    static const XrCommand commands[]{
        {VITRINE_XR_ENTRY(xrGetVulkanGraphicsRequirementsKHR, get_requirements), first},
        {VITRINE_XR_ENTRY(xrGetVulkanInstanceExtensionsKHR, get_extensions<needed_by_instance>), first},
        {VITRINE_XR_ENTRY(xrGetVulkanDeviceExtensionsKHR, get_extensions<needed_by_device>), first},
        {VITRINE_XR_ENTRY(xrGetVulkanGraphicsDeviceKHR, get_graphics_device), first},
        {VITRINE_XR_ENTRY(xrGetVulkanGraphicsRequirements2KHR, get_requirements), second},
        {VITRINE_XR_ENTRY(xrGetVulkanGraphicsDevice2KHR, get_graphics_device2), second},
        {VITRINE_XR_ENTRY(xrCreateVulkanInstanceKHR, create_vulkan_instance), second},
        {VITRINE_XR_ENTRY(xrCreateVulkanDeviceKHR, create_vulkan_device), second},
    };
    return commands;
}

}  // namespace vitrine::xr
