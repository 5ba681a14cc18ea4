#include "wsi/instance.hpp"

#include "backend/platforms.hpp"
#include "config.hpp"
#include "wsi/commands.hpp"
#include "wsi/extensions.hpp"

namespace vitrine {

HandleTable<Instance>& Instance::table() {
    static HandleTable<Instance> instances;
    return instances;
}

Instance::Instance(const Downstream& below, VkInstance handle, const Allocator& allocator,
                   const VkApplicationInfo* application)
    : downstream(below),
      handle(handle),
      vk(below.get_proc, handle),
      allocator(allocator),
      context({.strict = !below.is_layer}),
      mesa_config(application) {
    for (const Command& command : all_commands())
        replaced_.emplace_back(command.name, below.get_proc(handle, command.name));
}

PFN_vkVoidFunction Instance::below(const char* name) const {
    const auto found = std::ranges::find_if(replaced_, [&](const auto& entry) { return entry.first == name; });
    return found != replaced_.end() ? found->second : downstream.get_proc(handle, name);
}

Instance& Instance::adopt(const Downstream& below, VkInstance handle, const Allocator& allocator,
                          const VkApplicationInfo* application) {
    Owned<Instance> owned = make<Instance>(allocator, below, handle, allocator, application);
    Instance& instance = *owned;
    table().add(handle, &instance, "instances and physical devices");
    instance.self = std::move(owned);
    return instance;
}

void Instance::adopt_physical_devices(std::span<const VkPhysicalDevice> devices) {
    for (VkPhysicalDevice device : devices) table().add(device, this, "instances and physical devices");
}

Displays& Instance::displays() {
    const std::scoped_lock lock(displays_mutex_);
#if VITRINE_DRM
    if (!displays_) displays_ = open_drm_displays(context);
#else
    if (!displays_) fail(VK_ERROR_EXTENSION_NOT_PRESENT, "this build of Vitrine has no DRM/KMS platform");
#endif
    return *displays_;
}

std::vector<VkExtensionProperties> instance_extensions_of(PFN_vkGetInstanceProcAddr get_proc) {
    const char* name = "vkEnumerateInstanceExtensionProperties";
    const auto list = reinterpret_cast<PFN_vkEnumerateInstanceExtensionProperties>(get_proc(VK_NULL_HANDLE, name));
    std::uint32_t count = 0;
    check(list(nullptr, &count, nullptr), name);
    std::vector<VkExtensionProperties> extensions(count);
    check(list(nullptr, &count, extensions.data()), name);
    extensions.resize(count);
    return extensions;
}

VkResult Instance::create(const Downstream& below, const VkInstanceCreateInfo& info,
                          const VkAllocationCallbacks* callbacks, VkInstance* handle) noexcept {
    return guarded(Log(), [&] {
        std::vector<const char*> names(info.ppEnabledExtensionNames,
                                       info.ppEnabledExtensionNames + info.enabledExtensionCount);
        // A Vulkan 1.0 device needs these to share memory and fences. The loader has them whatever the driver has.
        constexpr std::array<std::string_view, 4> wanted{
            VK_KHR_GET_PHYSICAL_DEVICE_PROPERTIES_2_EXTENSION_NAME, VK_KHR_EXTERNAL_MEMORY_CAPABILITIES_EXTENSION_NAME,
            VK_KHR_EXTERNAL_SEMAPHORE_CAPABILITIES_EXTENSION_NAME, VK_KHR_EXTERNAL_FENCE_CAPABILITIES_EXTENSION_NAME};
        for (const std::string_view name : wanted) {
            if (std::ranges::count(names, name) == 0) names.push_back(name.data());
        }
        if (!below.is_layer) {
            const std::vector<VkExtensionProperties> known = instance_extensions_of(below.get_proc);
            std::erase_if(names, [&](std::string_view name) {
                return (is_among(instance_extensions(), name) || std::ranges::count(wanted, name) > 0) &&
                       std::ranges::count(known, name, &VkExtensionProperties::extensionName) == 0;
            });
        }
        // External memory and semaphores are core in Vulkan 1.1, which changes nothing for a 1.0 program.
        VkApplicationInfo application{VK_STRUCTURE_TYPE_APPLICATION_INFO};
        if (info.pApplicationInfo != nullptr) application = *info.pApplicationInfo;
        const std::uint32_t asked_for = application.apiVersion;
        application.apiVersion = std::max<std::uint32_t>(asked_for, VK_API_VERSION_1_1);

        VkInstanceCreateInfo changed = info;
        changed.pApplicationInfo = &application;
        changed.enabledExtensionCount = static_cast<std::uint32_t>(names.size());
        changed.ppEnabledExtensionNames = names.data();
        const auto create = reinterpret_cast<PFN_vkCreateInstance>(below.get_proc(VK_NULL_HANDLE, "vkCreateInstance"));
        if (const VkResult result = create(&changed, callbacks, handle); result != VK_SUCCESS) return result;

        try {
            adopt(below, *handle, Allocator(callbacks), info.pApplicationInfo);
        } catch (...) {
            reinterpret_cast<PFN_vkDestroyInstance>(below.get_proc(*handle, "vkDestroyInstance"))(*handle, callbacks);
            throw;
        }
        return VK_SUCCESS;
    });
}

namespace {

void VKAPI_CALL destroy_instance(VkInstance handle, const VkAllocationCallbacks* callbacks) {
    Instance* found = Instance::find(handle);
    if (found == nullptr) return;
    const PFN_vkDestroyInstance destroy = found->vk.DestroyInstance;
    Owned<Instance>(std::move(found->self)).reset();
    destroy(handle, callbacks);
}

VkResult VKAPI_CALL enumerate_physical_devices(VkInstance handle, std::uint32_t* count, VkPhysicalDevice* devices) {
    Instance& instance = Instance::of(handle);
    return guarded(instance.log(), [&] {
        const VkResult result = instance.vk.EnumeratePhysicalDevices(handle, count, devices);
        if (result >= 0 && devices != nullptr) instance.adopt_physical_devices({devices, *count});
        return result;
    });
}

VkResult VKAPI_CALL enumerate_device_groups(VkInstance handle, std::uint32_t* count,
                                            VkPhysicalDeviceGroupProperties* groups) {
    Instance& instance = Instance::of(handle);
    return guarded(instance.log(), [&] {
        const VkResult result = VITRINE_BELOW(instance, vkEnumeratePhysicalDeviceGroups)(handle, count, groups);
        for (std::uint32_t at = 0; result >= 0 && groups != nullptr && at < *count; ++at) {
            instance.adopt_physical_devices({groups[at].physicalDevices, groups[at].physicalDeviceCount});
        }
        return result;
    });
}

VkResult VKAPI_CALL enumerate_device_extensions(VkPhysicalDevice physical, const char* layer, std::uint32_t* count,
                                                VkExtensionProperties* extensions) {
    const Instance& instance = Instance::of(physical);
    if (layer != nullptr && *layer != '\0') {
        return instance.vk.EnumerateDeviceExtensionProperties(physical, layer, count, extensions);
    }
    return guarded(instance.log(), [&] {
        std::vector<VkExtensionProperties> offered = offered_device_extensions(DriverCaps(instance.vk, physical));
        // It depends on an instance extension that the layer cannot offer through an old loader.
        if (instance.downstream.is_layer && VITRINE_LAYER_HAS_KHR_MAINTENANCE == 0) {
            std::erase_if(offered, [](const auto& each) {
                return std::string_view(each.extensionName) == "VK_KHR_swapchain_maintenance1";
            });
        }
        return enumerate(offered, count, extensions);
    });
}

void VKAPI_CALL get_features(VkPhysicalDevice physical, VkPhysicalDeviceFeatures2* features) {
    const Instance& instance = Instance::of(physical);
    instance.vk.GetPhysicalDeviceFeatures2(physical, features);
    guarded(instance.log(), [&] {
        report_features(*features, DriverCaps(instance.vk, physical));
        return VK_SUCCESS;
    });
}

}  // namespace

std::span<const Command> instance_commands() {
    static const std::array commands{
        provide("vkGetInstanceProcAddr", get_instance_proc_addr),
        provide("vkDestroyInstance", destroy_instance),
        provide("vkEnumeratePhysicalDevices", enumerate_physical_devices),
        intercept("vkEnumeratePhysicalDeviceGroups", enumerate_device_groups),
        intercept("vkEnumeratePhysicalDeviceGroupsKHR", enumerate_device_groups),
        provide("vkEnumerateDeviceExtensionProperties", enumerate_device_extensions),
        intercept("vkGetPhysicalDeviceFeatures2", get_features),
        intercept("vkGetPhysicalDeviceFeatures2KHR", get_features),
    };
    return commands;
}

}  // namespace vitrine
