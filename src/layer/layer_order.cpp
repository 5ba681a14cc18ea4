// VK_LAYER_VITRINE_wsi as the loader sees it, which puts Vitrine last in the chain.
//
// A layer below Vitrine sees no surface, swapchain or present, and no manifest can ask to go below the layers that
// the environment or the program names. So at the loader's position this only passes calls on, and it adds a link
// for Vitrine to the end of the chain that the loader hands down. Commands are looked up through it, never called
// through it.

#include <dlfcn.h>

#include <cstdlib>
#include <memory>
#include <string_view>
#include <tuple>

#include "commands/commands.hpp"
#include "layer/layer.hpp"
#include "layer/loader_chain.hpp"
#include "wsi/instance.hpp"

namespace vitrine {

namespace {

struct NextInstanceLayer {
    VkInstance instance = VK_NULL_HANDLE;
    PFN_vkGetInstanceProcAddr get_proc = nullptr;
    PFN_vkGetInstanceProcAddr get_physical_device_proc = nullptr;
    PFN_vkDestroyInstance destroy = nullptr;
    bool keeps_position = false;
    LayerEntryPoints vitrine{};
};

struct NextDeviceLayer {
    PFN_vkGetDeviceProcAddr get_proc = nullptr;
    PFN_vkDestroyDevice destroy = nullptr;
};

// Both own their entries, which they find by `dispatch_key`.
HandleTable<NextInstanceLayer> next_of_instances;
HandleTable<NextDeviceLayer> next_of_devices;

/// The loader's dispatch table, which an instance shares with its physical devices, however a layer wraps them.
const void* dispatch_key(const void* handle) {
    return handle != nullptr ? *static_cast<const void* const*>(handle) : nullptr;
}

/// Remembers the layer after a new instance or device, or else destroys that again.
template <class Next, class Handle>
VkResult remember(HandleTable<Next>& table, const Next& next, Handle handle, const VkAllocationCallbacks* callbacks) {
    const VkResult result = guarded(Log(), [&] {
        auto entry = std::make_unique<Next>(next);
        table.add(dispatch_key(handle), entry.get(), "instances or devices");
        std::ignore = entry.release();
        return VK_SUCCESS;
    });
    if (result != VK_SUCCESS) next.destroy(handle, callbacks);
    return result;
}

template <auto& Table, class Handle>
void VKAPI_CALL forget_and_destroy(Handle handle, const VkAllocationCallbacks* callbacks) {
    auto* found = Table.find(dispatch_key(handle));
    if (found == nullptr) return;
    Table.remove(found);
    const auto destroy = found->destroy;
    delete found;
    destroy(handle, callbacks);
}

/// The link of the layer that Vitrine is to follow.
template <class Link>
Link& link_to_follow(Link* links, bool keeps_position) {
    while (!keeps_position && links->pNext != nullptr) links = links->pNext;
    return *links;
}

/// The copy of Vitrine that is to serve the instance: the program's if it has linked libvitrine-vulkan, or this one.
LayerEntryPoints serving_copy(const VkInstanceCreateInfo& info) {
    for (const auto* link = static_cast<const VkBaseInStructure*>(info.pNext); link != nullptr; link = link->pNext) {
        if (link->sType != VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO) continue;
        const auto* linked = reinterpret_cast<const LinkedCopyInfo*>(link);
        if (linked->function == LinkedCopyInfo::own_function) return linked->entry_points;
    }
    return {layer_get_proc, layer_get_physical_device_proc, get_device_proc_addr};
}

void log_blind_layers(const Log& log, const VkLayerInstanceLink& own) {
    for (const VkLayerInstanceLink* link = &own; link->pNext != nullptr; link = link->pNext) {
        Dl_info library{};
        const bool named = dladdr(reinterpret_cast<void*>(link->pfnNextGetInstanceProcAddr), &library) != 0;
        log.info("the layer in %s is below Vitrine, and sees no surface, swapchain or present",
                 named ? library.dli_fname : "an unknown library");
    }
}

VkResult VKAPI_CALL outer_create_instance(const VkInstanceCreateInfo* info, const VkAllocationCallbacks* callbacks,
                                          VkInstance* instance) {
    // For the tests, which validate Vitrine's own calls.
    const bool keeps_position = secure_getenv("VITRINE_PRIVATE_KEEP_POSITION") != nullptr;
    const LayerEntryPoints vitrine = serving_copy(*info);
    VkLayerInstanceLink& followed = link_to_follow(links_of(*info), keeps_position);
    VkLayerInstanceLink own = followed;
    // A link passes over layers that have no lookup of physical-device commands, so several can lead past Vitrine.
    for (VkLayerInstanceLink* link = links_of(*info); link != own.pNext; link = link->pNext) {
        if (link->pfnNextGetPhysicalDeviceProcAddr == own.pfnNextGetPhysicalDeviceProcAddr) {
            link->pfnNextGetPhysicalDeviceProcAddr = vitrine.get_physical_device_proc;
        }
    }
    followed.pNext = &own;
    followed.pfnNextGetInstanceProcAddr = vitrine.get_proc;

    const VkLayerInstanceLink next = step_down(*info);
    const PFN_vkGetInstanceProcAddr get_proc = next.pfnNextGetInstanceProcAddr;
    const auto create = reinterpret_cast<PFN_vkCreateInstance>(get_proc(VK_NULL_HANDLE, "vkCreateInstance"));
    const VkResult result = create(info, callbacks, instance);
    followed = own;
    if (result != VK_SUCCESS) return result;

    if (const Instance* made = Instance::find(*instance)) log_blind_layers(made->log(), own);
    const auto destroy = reinterpret_cast<PFN_vkDestroyInstance>(get_proc(*instance, "vkDestroyInstance"));
    return remember(next_of_instances,
                    {*instance, get_proc, next.pfnNextGetPhysicalDeviceProcAddr, destroy, keeps_position, vitrine},
                    *instance, callbacks);
}

VkResult VKAPI_CALL outer_create_device(VkPhysicalDevice physical, const VkDeviceCreateInfo* info,
                                        const VkAllocationCallbacks* callbacks, VkDevice* device) {
    const NextInstanceLayer& owner = *next_of_instances.find(dispatch_key(physical));
    VkLayerDeviceLink& followed = link_to_follow(links_of(*info), owner.keeps_position);
    VkLayerDeviceLink own = followed;
    followed = {&own, owner.vitrine.get_proc, owner.vitrine.get_device_proc};

    const VkLayerDeviceLink next = step_down(*info);
    const auto create =
        reinterpret_cast<PFN_vkCreateDevice>(next.pfnNextGetInstanceProcAddr(owner.instance, "vkCreateDevice"));
    const VkResult result = create(physical, info, callbacks, device);
    followed = own;
    if (result != VK_SUCCESS) return result;

    const PFN_vkGetDeviceProcAddr get_proc = next.pfnNextGetDeviceProcAddr;
    const auto destroy = reinterpret_cast<PFN_vkDestroyDevice>(get_proc(*device, "vkDestroyDevice"));
    return remember(next_of_devices, {get_proc, destroy}, *device, callbacks);
}

template <class Function>
PFN_vkVoidFunction as_command(Function* function) {
    return reinterpret_cast<PFN_vkVoidFunction>(function);
}

PFN_vkVoidFunction VKAPI_CALL outer_get_device_proc(VkDevice device, const char* name) {
    const std::string_view command = name;
    if (command == "vkGetDeviceProcAddr") return as_command(outer_get_device_proc);
    if (command == "vkDestroyDevice") return as_command(forget_and_destroy<next_of_devices, VkDevice>);
    const NextDeviceLayer* next = next_of_devices.find(dispatch_key(device));
    return next != nullptr ? next->get_proc(device, name) : nullptr;
}

PFN_vkVoidFunction VKAPI_CALL outer_get_proc(VkInstance instance, const char* name) {
    const std::string_view command = name;
    if (command == "vkGetInstanceProcAddr") return as_command(outer_get_proc);
    if (command == "vkCreateInstance") return as_command(outer_create_instance);
    if (command == "vkDestroyInstance") return as_command(forget_and_destroy<next_of_instances, VkInstance>);
    if (command == "vkCreateDevice") return as_command(outer_create_device);
    if (command == "vkGetDeviceProcAddr" || command == "vkDestroyDevice") {
        return outer_get_device_proc(VK_NULL_HANDLE, name);
    }
    const NextInstanceLayer* next = next_of_instances.find(dispatch_key(instance));
    return next != nullptr ? next->get_proc(instance, name) : nullptr;
}

PFN_vkVoidFunction VKAPI_CALL outer_get_physical_device_proc(VkInstance instance, const char* name) {
    const NextInstanceLayer* next = next_of_instances.find(dispatch_key(instance));
    return next != nullptr ? next->get_physical_device_proc(instance, name) : nullptr;
}

}  // namespace

}  // namespace vitrine

extern "C" [[gnu::visibility("default")]] VkResult VKAPI_CALL vkNegotiateLoaderLayerInterfaceVersion(
    VkNegotiateLayerInterface* pVersionStruct) {  // NOLINT(readability-identifier-naming)
    if (pVersionStruct->loaderLayerInterfaceVersion < 2) return VK_ERROR_INITIALIZATION_FAILED;
    pVersionStruct->loaderLayerInterfaceVersion = 2;
    pVersionStruct->pfnGetInstanceProcAddr = vitrine::outer_get_proc;
    pVersionStruct->pfnGetDeviceProcAddr = vitrine::outer_get_device_proc;
    pVersionStruct->pfnGetPhysicalDeviceProcAddr = vitrine::outer_get_physical_device_proc;
    return VK_SUCCESS;
}
