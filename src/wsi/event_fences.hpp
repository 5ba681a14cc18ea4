#pragma once

#include <vulkan/vulkan_core.h>

#include <mutex>
#include <optional>
#include <vector>

#include "wsi/instance.hpp"
#include "wsi/queue.hpp"

namespace vitrine {

/// The fences of VK_EXT_display_control. The helper thread signals each by an empty submission. Thread-safe.
class EventFences {
public:
    EventFences(Instance& instance, const Gpu& gpu, const Vector<Owned<Queue>>& queues)
        : instance_(instance), gpu_(gpu), queues_(queues) {}
    ~EventFences();
    EventFences(const EventFences&) = delete;
    EventFences& operator=(const EventFences&) = delete;

    /// A fence that signals at the display's next refresh, or with no display, at the next hotplug.
    VkFence create(VkDisplayKHR display, const VkAllocationCallbacks* callbacks);
    /// Must come before any fence is destroyed.
    void forget(VkFence fence);

private:
    struct Event {
        VkFence fence;
        Time due;  ///< `never` for a hotplug.
        std::uint64_t hotplug_count;
        bool submitted = false;
    };

    void signal_due() noexcept;

    Instance& instance_;
    const Gpu& gpu_;
    const Vector<Owned<Queue>>& queues_;
    Displays* displays_ = nullptr;
    std::once_flag started_;
    std::mutex mutex_;
    std::vector<Event> events_;
    std::optional<Task> task_;
};

}  // namespace vitrine
