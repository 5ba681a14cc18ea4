#include "wsi/queue.hpp"

#include "wsi/commands.hpp"
#include "wsi/device.hpp"

namespace vitrine {

HandleTable<Queue>& Queue::table() {
    static HandleTable<Queue> queues;
    return queues;
}

Queue::Queue(Device& device, VkQueue handle, std::uint32_t family) : device(device), handle(handle), family(family) {
    table().add(handle, this, "queues");
}

bool Queue::try_lock_until(Time deadline) {
    std::unique_lock lock(mutex_);
    while (locked_) {
        if (deadline != never && Clock::now() >= deadline) return false;
        wait_until(unlocked_, lock, deadline);
    }
    locked_ = true;
    return true;
}

void Queue::unlock() {
    const std::scoped_lock lock(mutex_);
    locked_ = false;
    unlocked_.notify_all();
}

VkResult Queue::wait_idle() {
    const Gpu& gpu = device.gpu;
    return guarded(device.log(), [&] {
        const VkFenceCreateInfo info{VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
        if (!idle_) idle_ = {gpu, device.allocator, gpu.vk.CreateFence, info, "vkCreateFence"};
        {
            const std::scoped_lock lock(*this);
            check(gpu.vk.QueueSubmit(handle, 0, nullptr, idle_.get()), "vkQueueSubmit");
        }
        check(gpu.vk.WaitForFences(gpu.device, 1, &idle_.get(), VK_TRUE, UINT64_MAX), "vkWaitForFences");
        check(gpu.vk.ResetFences(gpu.device, 1, &idle_.get()), "vkResetFences");
        // With the work done this is quick, and it covers what no fence does: the driver's own presents.
        const std::scoped_lock lock(*this);
        return gpu.vk.QueueWaitIdle(handle);
    });
}

namespace {

template <auto Call, class Result, class... Arguments>
Result VKAPI_CALL locked(VkQueue handle, Arguments... arguments) {
    Queue& queue = Queue::of(handle);
    const std::scoped_lock lock(queue);
    return (queue.device.gpu.vk.*Call)(handle, arguments...);
}

/// The second argument only gives the signature.
template <auto Call, class Result, class... Arguments>
Command lock_around(const char* name, Result (VKAPI_PTR* DeviceCalls::* /*member*/)(VkQueue, Arguments...)) {
    return intercept(name, locked<Call, Result, Arguments...>, with_swapchain);
}
#define VITRINE_LOCKED(name) lock_around<&DeviceCalls::name>("vk" #name, &DeviceCalls::name)

VkResult VKAPI_CALL queue_wait_idle(VkQueue handle) {
    return Queue::of(handle).wait_idle();
}

VkResult VKAPI_CALL device_wait_idle(VkDevice handle) {
    for (const Owned<Queue>& queue : Device::of(handle).queues) {
        if (const VkResult result = queue->wait_idle(); result != VK_SUCCESS) return result;
    }
    return VK_SUCCESS;
}

}  // namespace

std::span<const Command> queue_commands() {
    static const std::array commands{
        VITRINE_LOCKED(QueueSubmit),
        VITRINE_LOCKED(QueueSubmit2),
        VITRINE_LOCKED(QueueSubmit2KHR),
        VITRINE_LOCKED(QueueBindSparse),
        VITRINE_LOCKED(QueueBeginDebugUtilsLabelEXT),
        VITRINE_LOCKED(QueueEndDebugUtilsLabelEXT),
        VITRINE_LOCKED(QueueInsertDebugUtilsLabelEXT),
        intercept("vkQueueWaitIdle", queue_wait_idle, with_swapchain),
        intercept("vkDeviceWaitIdle", device_wait_idle, with_swapchain),
    };
    return commands;
}

}  // namespace vitrine
