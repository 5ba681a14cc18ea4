#include "commands/commands.hpp"

#include <string_view>

#include "config.hpp"
#include "wsi/device.hpp"

namespace vitrine {

namespace {

std::span<const Command> all_commands() {
    // The first instance builds this, so no later lookup can run out of memory.
    static const std::vector<Command> commands = [] {
        std::vector<Command> all;
        for (const std::span<const Command> list :
             {instance_commands(), device_commands(), queue_commands(), surface_commands(), surface_query_commands(),
              swapchain_commands(), acquire_commands(), present_commands(), timing_commands(), latency_commands(),
              object_commands(), VITRINE_DRM != 0 ? display_commands() : std::span<const Command>()}) {
            all.insert(all.end(), list.begin(), list.end());
        }
        return all;
    }();
    return commands;
}

Instance::CommandNames all_command_names() {
    static const std::vector<const char*> names = [] {
        std::vector<const char*> all;
        for (const Command& command : all_commands()) all.push_back(command.name);
        return all;
    }();
    return names;
}

}  // namespace

VkResult create_instance_over(const Downstream& below, const VkInstanceCreateInfo& info,
                              const VkAllocationCallbacks* callbacks, VkInstance* handle) noexcept {
    return guarded(Log(), [&] { return Instance::create(below, all_command_names(), info, callbacks, handle); });
}

Instance& adopt_instance(const Downstream& below, VkInstance handle) {
    return Instance::adopt(below, all_command_names(), handle, Allocator());
}

const Command* find_command(const char* name) {
    const auto found = std::ranges::find(all_commands(), std::string_view(name), &Command::name);
    return found != all_commands().end() ? &*found : nullptr;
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
