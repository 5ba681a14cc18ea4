// Vitrine on top of the system's loader, as libvitrine-vulkan presents it.
//
// If the layer is on as well, it lends this copy its place at the end of the loader's chain and stays idle itself.
// Other layers then see the swapchains, and the vitrine_* calls still reach them.

#include "api/wrapped_loader.hpp"

#include <string_view>

#include "api/growable.hpp"
#include "commands/commands.hpp"
#include "layer/layer.hpp"
#include "wsi/device.hpp"

namespace vitrine {

namespace {

std::atomic<PFN_vkGetInstanceProcAddr> system_loader;

/// Set while this thread sends a swapchain down the chain only to learn which handle arrives.
thread_local VkSwapchainKHR* arriving_swapchain = nullptr;

VkResult VKAPI_CALL get_images_noting_handle(VkDevice device, VkSwapchainKHR swapchain, std::uint32_t* count,
                                             VkImage* images) {
    if (arriving_swapchain != nullptr) {
        *arriving_swapchain = swapchain;
        // The driver would crash on a handle that is nobody's.
        if (Device::of(device).swapchains.find(swapchain) == nullptr) return VK_ERROR_UNKNOWN;
    }
    return VITRINE_ON_TOP(device, vkGetSwapchainImagesKHR)(device, swapchain, count, images);
}

PFN_vkVoidFunction VKAPI_CALL get_device_proc_in_chain(VkDevice device, const char* name) {
    const std::string_view command = name;
    if (command == "vkGetDeviceProcAddr") return reinterpret_cast<PFN_vkVoidFunction>(get_device_proc_in_chain);
    const PFN_vkVoidFunction found = get_device_proc_addr(device, name);
    const bool noted = found != nullptr && command == "vkGetSwapchainImagesKHR";
    return noted ? reinterpret_cast<PFN_vkVoidFunction>(get_images_noting_handle) : found;
}

VkResult VKAPI_CALL create_instance_on_loader(const VkInstanceCreateInfo* info, const VkAllocationCallbacks* callbacks,
                                              VkInstance* instance) {
    const LinkedCopyInfo linked_copy{
        .next = info->pNext,
        .entry_points = {layer_get_proc, layer_get_physical_device_proc, get_device_proc_in_chain}};
    VkInstanceCreateInfo chained = *info;
    chained.pNext = &linked_copy;
    return create_instance_over({.get_proc = system_loader, .is_wrapped_loader = true}, chained, callbacks, instance);
}

bool is_on_top(const void* handle) {
    const Queue* queue = Queue::table().find(handle);
    const Device* device = queue != nullptr ? &queue->device : Device::table().find(handle);
    const Instance* instance = device != nullptr ? &device->instance : Instance::find(handle);
    return instance != nullptr && instance->downstream.is_wrapped_loader;
}

PFN_vkVoidFunction VKAPI_CALL get_proc_on_loader(VkInstance instance, const char* name) {
    if (name == nullptr) return nullptr;
    const std::string_view command = name;
    if (command == "vkGetInstanceProcAddr") return reinterpret_cast<PFN_vkVoidFunction>(get_proc_on_loader);
    if (command == "vkCreateInstance") return reinterpret_cast<PFN_vkVoidFunction>(create_instance_on_loader);
    if (command == "vkEnumerateInstanceExtensionProperties") return vitrine_wrap(system_loader)(VK_NULL_HANDLE, name);
    return is_on_top(instance) ? get_instance_proc_addr(instance, name) : system_loader.load()(instance, name);
}

PFN_vkVoidFunction own_command(const char* name) {
    const Command* command = find_command(name);
    return command != nullptr ? command->function : nullptr;
}

}  // namespace

PFN_vkGetInstanceProcAddr without_wrapped_loader(PFN_vkGetInstanceProcAddr get_proc) {
    const auto own = reinterpret_cast<PFN_vkVoidFunction>(create_instance_on_loader);
    const bool wrapped =
        system_loader != nullptr && get_proc != nullptr && get_proc(nullptr, "vkCreateInstance") == own;
    return wrapped ? system_loader.load() : get_proc;
}

VkSwapchainKHR unwrapped_swapchain(VkDevice device, VkSwapchainKHR swapchain) {
    const Device* own = Device::find(device);
    if (own == nullptr || !own->instance.downstream.is_layer || system_loader == nullptr) return swapchain;
    if (swapchain == VK_NULL_HANDLE || own->swapchains.find(swapchain) != nullptr) return swapchain;

    // Validation wraps handles, and no interface unwraps one. So a harmless command carries it down.
    const auto get_proc =
        reinterpret_cast<PFN_vkGetDeviceProcAddr>(system_loader.load()(own->instance.handle, "vkGetDeviceProcAddr"));
    const auto get_images = reinterpret_cast<PFN_vkGetSwapchainImagesKHR>(get_proc(device, "vkGetSwapchainImagesKHR"));
    VkSwapchainKHR arrived = VK_NULL_HANDLE;
    std::uint32_t count = 0;
    arriving_swapchain = &arrived;
    if (get_images != nullptr) get_images(device, swapchain, &count, nullptr);
    arriving_swapchain = nullptr;
    return arrived;
}

}  // namespace vitrine

const vitrine::WrappedLoader* vitrine_private_wrap_loader(PFN_vkGetInstanceProcAddr loader) {
    using namespace vitrine;
    static constexpr WrappedLoader wrapped{get_proc_on_loader, own_command, is_on_top};
    PFN_vkGetInstanceProcAddr none = nullptr;
    system_loader.compare_exchange_strong(none, loader);
    // The first of each kind of lookup can run out of memory or slots. No later one can.
    const VkResult listed = guarded(process_log(), [] {
        find_command("vkDestroyInstance");
        return VK_SUCCESS;
    });
    return listed == VK_SUCCESS && vitrine_wrap(system_loader) != nullptr ? &wrapped : nullptr;
}
