// Vulkan's global commands take no handle by which to find what lies below them, so each implementation that
// is wrapped gets a set of functions of its own.

#include "api/wrapped_entry_points.hpp"

#include <string_view>

#include "api/wrapped_loader.hpp"
#include "commands/commands.hpp"
#include "wsi/extensions.hpp"

namespace vitrine {

namespace {

constexpr std::size_t most_wrapped = 8;
std::mutex wrapped_mutex;
std::array<Downstream, most_wrapped> wrapped;

template <std::size_t Slot>
VkResult VKAPI_CALL wrapped_create_instance(const VkInstanceCreateInfo* info, const VkAllocationCallbacks* callbacks,
                                            VkInstance* instance) {
    return create_instance_over(wrapped[Slot], *info, callbacks, instance);
}

template <std::size_t Slot>
VkResult VKAPI_CALL wrapped_list_extensions(const char* layer, std::uint32_t* count,
                                            VkExtensionProperties* extensions) {
    const PFN_vkGetInstanceProcAddr below = wrapped[Slot].get_proc;
    if (layer != nullptr) {
        const PFN_vkVoidFunction list = below(VK_NULL_HANDLE, "vkEnumerateInstanceExtensionProperties");
        return reinterpret_cast<PFN_vkEnumerateInstanceExtensionProperties>(list)(layer, count, extensions);
    }
    return guarded(Log(), [&] {
        return enumerate(offered_instance_extensions(instance_extensions_of(below)), count, extensions);
    });
}

template <std::size_t Slot>
PFN_vkVoidFunction VKAPI_CALL wrapped_get_proc(VkInstance instance, const char* name) {
    if (name == nullptr) return nullptr;
    const std::string_view command = name;
    if (command == "vkGetInstanceProcAddr") return reinterpret_cast<PFN_vkVoidFunction>(wrapped_get_proc<Slot>);
    if (command == "vkCreateInstance") return reinterpret_cast<PFN_vkVoidFunction>(wrapped_create_instance<Slot>);
    if (command == "vkEnumerateInstanceExtensionProperties")
        return reinterpret_cast<PFN_vkVoidFunction>(wrapped_list_extensions<Slot>);
    return Instance::find(instance) != nullptr ? get_instance_proc_addr(instance, name)
                                               : wrapped[Slot].get_proc(instance, name);
}

template <std::size_t... Slot>
constexpr std::array<PFN_vkGetInstanceProcAddr, most_wrapped> entries_of(std::index_sequence<Slot...> /*wrapped*/) {
    return {wrapped_get_proc<Slot>...};
}

constexpr auto entry_points = entries_of(std::make_index_sequence<most_wrapped>());

}  // namespace

void require_global_commands(PFN_vkGetInstanceProcAddr get_proc) {
    if (get_proc == nullptr) fail(misuse, "there is no vkGetInstanceProcAddr to wrap");
    for (const char* name : {"vkCreateInstance", "vkEnumerateInstanceExtensionProperties"}) {
        if (get_proc(VK_NULL_HANDLE, name) == nullptr) fail(misuse, "the vkGetInstanceProcAddr gives no %s", name);
    }
}

Downstream unwrap_entry_points(PFN_vkGetInstanceProcAddr get_proc) {
    get_proc = without_wrapped_loader(get_proc);
    const auto slot = static_cast<std::size_t>(std::ranges::find(entry_points, get_proc) - entry_points.begin());
    const std::scoped_lock lock(wrapped_mutex);
    return slot < most_wrapped ? wrapped[slot] : Downstream{get_proc};
}

PFN_vkGetInstanceProcAddr wrap_entry_points(const Downstream& below) {
    // libvitrine-vulkan's commands have Vitrine on top already.
    if (without_wrapped_loader(below.get_proc) != below.get_proc) return below.get_proc;
    const std::scoped_lock lock(wrapped_mutex);
    for (std::size_t slot = 0; slot < most_wrapped; ++slot) {
        // Vitrine on top of itself would know each handle twice.
        if (below.get_proc == entry_points[slot]) return entry_points[slot];
        if (wrapped[slot].get_proc == nullptr) wrapped[slot] = below;
        if (wrapped[slot].get_proc == below.get_proc && wrapped[slot].hooks == below.hooks) return entry_points[slot];
    }
    return nullptr;
}

}  // namespace vitrine
