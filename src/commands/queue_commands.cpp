// The program's uses of its queues, each of which takes the queue's lock.

#include "commands/commands.hpp"
#include "wsi/device.hpp"
#include "wsi/newer_vulkan.hpp"

namespace vitrine {

namespace {

template <auto Call, class Batch>
VkResult VKAPI_CALL submit_batches(VkQueue handle, std::uint32_t count, const Batch* batches, VkFence fence) {
    Queue& queue = Queue::of(handle);
    for (std::uint32_t at = 0; at < count && queue.device.reports_latency && !queue.out_of_band; ++at) {
        const auto* frame = find_in_chain<VkLatencySubmissionPresentIdNV>(
            batches[at].pNext, VK_STRUCTURE_TYPE_LATENCY_SUBMISSION_PRESENT_ID_NV);
        queue.device.latency.submitted(frame != nullptr ? std::optional(frame->presentID) : std::nullopt, Clock::now());
    }
    return queue.submit<Batch>(queue.device.gpu.vk.*Call, {batches, count}, fence);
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
