#include "wsi/commands.hpp"

#include <string_view>

#include "config.hpp"
#include "wsi/device.hpp"

namespace vitrine {

const Command* find_command(const char* name) {
    static const std::array lists {
        instance_commands(), device_commands(), queue_commands(), surface_commands(), surface_query_commands(),
            swapchain_commands(), acquire_commands(), present_commands(), timing_commands(), object_commands(),
#if VITRINE_DRM
            display_commands(),
#endif
    };
    for (const std::span<const Command> list : lists) {
        const auto found = std::ranges::find(list, std::string_view(name), &Command::name);
        if (found != list.end()) return &*found;
    }
    return nullptr;
}

PFN_vkVoidFunction get_instance_proc_addr(VkInstance handle, const char* name) {
    const Instance* instance = Instance::find(handle);
    if (instance == nullptr) return nullptr;
    const Command* command = find_command(name);
    if (command != nullptr && command->kind == Command::Kind::provided) return command->function;
    const PFN_vkVoidFunction below = instance->below(name);
    return command != nullptr && below != nullptr ? command->function : below;
}

PFN_vkVoidFunction get_device_proc_addr(VkDevice handle, const char* name) {
    const Device* device = Device::find(handle);
    if (device == nullptr) return nullptr;
    const Command* command = find_command(name);
    const PFN_vkVoidFunction below = device->below(name);
    if (command == nullptr || command->device_extension == nullptr) return below;
    if (*command->device_extension != '\0' && !device->enabled(command->device_extension)) return below;
    return command->kind == Command::Kind::provided || below != nullptr ? command->function : nullptr;
}

}  // namespace vitrine
