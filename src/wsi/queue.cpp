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

VkResult Queue::pay_signals(std::span<const VkSemaphore> semaphores) {
    for (const VkSemaphore& semaphore : semaphores) {
        if (!device.owed_signals.contains(semaphore)) continue;
        const VkSubmitInfo signal{
            .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .signalSemaphoreCount = 1, .pSignalSemaphores = &semaphore};
        if (const VkResult result = device.gpu.vk.QueueSubmit(handle, 1, &signal, VK_NULL_HANDLE); result != VK_SUCCESS)
            return result;
        device.owed_signals.remove(semaphore);
    }
    return VK_SUCCESS;
}

namespace {

// The three kinds of batch name their waits in two ways.

template <class Batch>
std::uint32_t& wait_count(Batch& batch) {
    if constexpr (std::is_same_v<Batch, VkSubmitInfo2>) {
        return batch.waitSemaphoreInfoCount;
    } else {
        return batch.waitSemaphoreCount;
    }
}

template <class Batch>
VkSemaphore waited_for(const Batch& batch, std::uint32_t at) {
    if constexpr (std::is_same_v<Batch, VkSubmitInfo2>) {
        return batch.pWaitSemaphoreInfos[at].semaphore;
    } else {
        return batch.pWaitSemaphores[at];
    }
}

/// The usual frame is one batch whose one wait is for acquire, and that wait is simply dropped. For any other
/// shape, which may have arrays in its chain that go with the waits, the owed signals are made first.
template <auto Call, class Batch>
VkResult VKAPI_CALL submit_batches(VkQueue handle, std::uint32_t count, const Batch* batches, VkFence fence) {
    Queue& queue = Queue::of(handle);
    Device& device = queue.device;
    const std::scoped_lock lock(queue);
    for (Batch batch : std::span(batches, count)) {
        for (std::uint32_t at = 0; at < wait_count(batch); ++at) {
            VkSemaphore semaphore = waited_for(batch, at);
            if (count == 1 && wait_count(batch) == 1 && batch.pNext == nullptr &&
                device.owed_signals.contains(semaphore)) {
                wait_count(batch) = 0;
                const VkResult result = (device.gpu.vk.*Call)(handle, 1, &batch, fence);
                if (result == VK_SUCCESS) device.owed_signals.remove(semaphore);
                return result;
            }
            if (const VkResult result = queue.pay_signals({&semaphore, 1}); result != VK_SUCCESS) return result;
        }
    }
    return (device.gpu.vk.*Call)(handle, count, batches, fence);
}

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
        intercept("vkQueueSubmit", submit_batches<&DeviceCalls::QueueSubmit, VkSubmitInfo>, with_swapchain),
        intercept("vkQueueSubmit2", submit_batches<&DeviceCalls::QueueSubmit2, VkSubmitInfo2>, with_swapchain),
        intercept("vkQueueSubmit2KHR", submit_batches<&DeviceCalls::QueueSubmit2KHR, VkSubmitInfo2>, with_swapchain),
        intercept("vkQueueBindSparse", submit_batches<&DeviceCalls::QueueBindSparse, VkBindSparseInfo>, with_swapchain),
        VITRINE_LOCKED(QueueBeginDebugUtilsLabelEXT),
        VITRINE_LOCKED(QueueEndDebugUtilsLabelEXT),
        VITRINE_LOCKED(QueueInsertDebugUtilsLabelEXT),
        intercept("vkQueueWaitIdle", queue_wait_idle, with_swapchain),
        intercept("vkDeviceWaitIdle", device_wait_idle, with_swapchain),
    };
    return commands;
}

}  // namespace vitrine
