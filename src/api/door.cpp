// Vulkan's global commands take no handle by which to find what lies below them, so each implementation that
// is wrapped gets a set of functions of its own.

#include "api/door.hpp"

#include <string_view>

#include "wsi/commands.hpp"
#include "wsi/extensions.hpp"

namespace vitrine {

namespace {

constexpr std::size_t most_doors = 8;
std::mutex doors_mutex;
std::array<Below, most_doors> doors;

template <std::size_t Door>
VkResult VKAPI_CALL door_create_instance(const VkInstanceCreateInfo* info, const VkAllocationCallbacks* callbacks,
                                         VkInstance* instance) {
    return Instance::create(doors[Door], *info, callbacks, instance);
}

template <std::size_t Door>
VkResult VKAPI_CALL door_list_extensions(const char* layer, std::uint32_t* count, VkExtensionProperties* extensions) {
    const PFN_vkGetInstanceProcAddr below = doors[Door].get_proc;
    if (layer != nullptr) {
        const PFN_vkVoidFunction list = below(VK_NULL_HANDLE, "vkEnumerateInstanceExtensionProperties");
        return reinterpret_cast<PFN_vkEnumerateInstanceExtensionProperties>(list)(layer, count, extensions);
    }
    return guarded(Log(), [&] {
        return enumerate(offered_instance_extensions(instance_extensions_of(below)), count, extensions);
    });
}

template <std::size_t Door>
PFN_vkVoidFunction VKAPI_CALL door_get_proc(VkInstance instance, const char* name) {
    if (name == nullptr) return nullptr;
    const std::string_view command = name;
    if (command == "vkGetInstanceProcAddr") return reinterpret_cast<PFN_vkVoidFunction>(door_get_proc<Door>);
    if (command == "vkCreateInstance") return reinterpret_cast<PFN_vkVoidFunction>(door_create_instance<Door>);
    if (command == "vkEnumerateInstanceExtensionProperties")
        return reinterpret_cast<PFN_vkVoidFunction>(door_list_extensions<Door>);
    return Instance::find(instance) != nullptr ? get_instance_proc_addr(instance, name)
                                               : doors[Door].get_proc(instance, name);
}

template <std::size_t... Door>
constexpr std::array<PFN_vkGetInstanceProcAddr, most_doors> entries_of(std::index_sequence<Door...> /*doors*/) {
    return {door_get_proc<Door>...};
}

constexpr auto door_entries = entries_of(std::make_index_sequence<most_doors>());

}  // namespace

void require_global_commands(PFN_vkGetInstanceProcAddr get_proc) {
    if (get_proc == nullptr) fail(misuse, "there is no vkGetInstanceProcAddr to wrap");
    for (const char* name : {"vkCreateInstance", "vkEnumerateInstanceExtensionProperties"}) {
        if (get_proc(VK_NULL_HANDLE, name) == nullptr) fail(misuse, "the vkGetInstanceProcAddr gives no %s", name);
    }
}

Below behind_door(PFN_vkGetInstanceProcAddr get_proc) {
    const auto door = static_cast<std::size_t>(std::ranges::find(door_entries, get_proc) - door_entries.begin());
    const std::scoped_lock lock(doors_mutex);
    return door < most_doors ? doors[door] : Below{get_proc};
}

PFN_vkGetInstanceProcAddr open_door(const Below& below) {
    const std::scoped_lock lock(doors_mutex);
    for (std::size_t door = 0; door < most_doors; ++door) {
        // Vitrine on top of itself would know each handle twice.
        if (below.get_proc == door_entries[door]) return door_entries[door];
        if (doors[door].get_proc == nullptr) doors[door] = below;
        if (doors[door].get_proc == below.get_proc && doors[door].hooks == below.hooks) return door_entries[door];
    }
    return nullptr;
}

}  // namespace vitrine
