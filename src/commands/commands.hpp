#pragma once

// The Vulkan commands that Vitrine implements, and the way to them.

#include <vulkan/vulkan_core.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>

#include "wsi/instance.hpp"

namespace vitrine {

struct Command {
    enum class Kind {
        provided,     ///< Vitrine has it whether or not the driver does.
        intercepted,  ///< It exists only where the driver has it.
    };

    const char* name;
    PFN_vkVoidFunction function;
    Kind kind;
    /// The extension that a device command needs enabled. Null for instance commands, empty for none.
    const char* device_extension;
};

template <class Function>
Command provide(const char* name, Function* function, const char* device_extension = nullptr) {
    return {name, reinterpret_cast<PFN_vkVoidFunction>(function), Command::Kind::provided, device_extension};
}

template <class Function>
Command intercept(const char* name, Function* function, const char* device_extension = nullptr) {
    return {name, reinterpret_cast<PFN_vkVoidFunction>(function), Command::Kind::intercepted, device_extension};
}

inline constexpr const char* with_swapchain = VK_KHR_SWAPCHAIN_EXTENSION_NAME;

// Each file of commands lists its own.
std::span<const Command> instance_commands();
std::span<const Command> device_commands();
std::span<const Command> queue_commands();
std::span<const Command> surface_commands();
std::span<const Command> surface_query_commands();
std::span<const Command> swapchain_commands();
std::span<const Command> acquire_commands();
std::span<const Command> present_commands();
std::span<const Command> timing_commands();
std::span<const Command> latency_commands();
std::span<const Command> object_commands();
std::span<const Command> display_commands();

/// `Instance::create` and `Instance::adopt`, for an instance that has these commands on top.
VkResult create_instance_over(const Downstream& below, const VkInstanceCreateInfo& info,
                              const VkAllocationCallbacks* callbacks, VkInstance* handle) noexcept;
Instance& adopt_instance(const Downstream& below, VkInstance handle);

/// Null if Vitrine has no such command.
const Command* find_command(const char* name);

/// Vitrine's command, or else that of the implementation below. Null for an instance that is not Vitrine's.
VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL get_instance_proc_addr(VkInstance handle, const char* name);
VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL get_device_proc_addr(VkDevice handle, const char* name);

inline PFN_vkVoidFunction command_on_top(VkInstance instance, const char* name) {
    return get_instance_proc_addr(instance, name);
}
inline PFN_vkVoidFunction command_on_top(VkDevice device, const char* name) {
    return get_device_proc_addr(device, name);
}

/// Vulkan's two-call idiom. `store` puts an item into an element of the program's array.
template <class Items, class Element, class Store>
VkResult enumerate(const Items& items, std::uint32_t* count, Element* array, Store store) {
    const auto size = static_cast<std::uint32_t>(items.size());
    *count = array == nullptr ? size : std::min(*count, size);
    for (std::uint32_t at = 0; array != nullptr && at < *count; ++at) store(array[at], items[at]);
    return *count < size ? VK_INCOMPLETE : VK_SUCCESS;
}

template <class Items, class Element>
VkResult enumerate(const Items& items, std::uint32_t* count, Element* array) {
    return enumerate(items, count, array, [](Element& element, const Element& item) { element = item; });
}

}  // namespace vitrine

/// The command as a program gets it, for a VkInstance or a VkDevice.
#define VITRINE_ON_TOP(handle, name) reinterpret_cast<PFN_##name>(::vitrine::command_on_top(handle, #name))
/// The command of the implementation below `owner`, an Instance or a Device. Null if it has none.
#define VITRINE_BELOW(owner, name) reinterpret_cast<PFN_##name>((owner).below(#name))
