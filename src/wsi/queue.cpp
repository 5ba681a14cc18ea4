#include "wsi/queue.hpp"

#include "wsi/batches.hpp"
#include "wsi/commands.hpp"
#include "wsi/device.hpp"
#include "wsi/newer_vulkan.hpp"

namespace vitrine {

HandleTable<Queue>& Queue::table() {
    static HandleTable<Queue> queues;
    return queues;
}

Queue::Queue(Device& device, VkQueue handle, const VkDeviceQueueCreateInfo& info)
    : device(device),
      handle(handle),
      family(info.queueFamilyIndex),
      bit(std::uint64_t{1} << device.queues.size() % 64),
      internally_synchronized_((info.flags & VK_DEVICE_QUEUE_CREATE_INTERNALLY_SYNCHRONIZED_BIT_KHR) != 0) {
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

VkResult Queue::wait_for_work(std::uint64_t timeout) noexcept {
    const Gpu& gpu = device.gpu;
    return guarded(device.log(), [&] {
        // Several threads may wait for a queue that is internally synchronised, so each has its own fence.
        const UniqueFence fence(gpu, device.allocator, gpu.vk.CreateFence,
                                VkFenceCreateInfo{VK_STRUCTURE_TYPE_FENCE_CREATE_INFO}, "vkCreateFence");
        {
            const std::scoped_lock lock(*this);
            check(gpu.vk.QueueSubmit(handle, 0, nullptr, fence.get()), "vkQueueSubmit");
        }
        return gpu.vk.WaitForFences(gpu.device, 1, &fence.get(), VK_TRUE, timeout);
    });
}

VkResult Queue::wait_idle() {
    if (const VkResult result = wait_for_work(UINT64_MAX); result != VK_SUCCESS) return result;
    // With the work done this is quick, and it covers what no fence does: the driver's own presents. Other threads
    // may have submitted more to an internally synchronised queue, which must stay open to them meanwhile.
    std::unique_lock lock(*this, std::defer_lock);
    if (!internally_synchronized_) lock.lock();
    return device.gpu.vk.QueueWaitIdle(handle);
}

VkResult Queue::flush_deferred_signals(std::span<const VkSemaphore> semaphores) {
    for (const VkSemaphore& semaphore : semaphores) {
        if (!device.deferred_signals.contains(semaphore)) continue;
        const VkSubmitInfo signal{
            .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .signalSemaphoreCount = 1, .pSignalSemaphores = &semaphore};
        if (const VkResult result = device.gpu.vk.QueueSubmit(handle, 1, &signal, VK_NULL_HANDLE); result != VK_SUCCESS)
            return result;
        device.deferred_signals.remove(semaphore);
    }
    return VK_SUCCESS;
}

namespace {

/// The usual frame is one batch whose one wait is for acquire, and that wait is simply dropped. For any other
/// shape, which may have arrays in its chain that go with the waits, the deferred signals are made first.
template <auto Call, class Batch>
VkResult submit_with_deferred_signals(Queue& queue, std::span<const Batch> batches, VkFence fence) {
    Device& device = queue.device;
    for (const Batch& batch : batches) {
        for (const auto& wait : waits_of(batch)) {
            VkSemaphore semaphore = semaphore_of(wait);
            if (batches.size() == 1 && waits_of(batch).size() == 1 && batch.pNext == nullptr &&
                device.deferred_signals.contains(semaphore)) {
                const Batch changed = without_waits(batch);
                const VkResult result = (device.gpu.vk.*Call)(queue.handle, 1, &changed, fence);
                if (result == VK_SUCCESS) device.deferred_signals.remove(semaphore);
                return result;
            }
            if (const VkResult result = queue.flush_deferred_signals({&semaphore, 1}); result != VK_SUCCESS)
                return result;
        }
    }
    return (device.gpu.vk.*Call)(queue.handle, static_cast<std::uint32_t>(batches.size()), batches.data(), fence);
}

template <auto Call, class Batch>
VkResult submit_with_preambles(Queue& queue, std::span<const Batch> batches, VkFence fence) {
    Device& device = queue.device;
    if constexpr (!std::is_same_v<Batch, VkBindSparseInfo>) {
        if (!device.preambles.empty()) {
            return guarded(device.log(), [&] {
                std::array<std::byte, 4096> storage;
                std::pmr::monotonic_buffer_resource scratch(storage.data(), storage.size(), &device.allocator);
                const Vector<Batch> changed = device.preambles.prefix(batches, queue.family, queue.bit, scratch);
                return submit_with_deferred_signals<Call, Batch>(queue, changed, fence);
            });
        }
    }
    return submit_with_deferred_signals<Call>(queue, batches, fence);
}

template <auto Call, class Batch>
VkResult VKAPI_CALL submit_batches(VkQueue handle, std::uint32_t count, const Batch* batches, VkFence fence) {
    Queue& queue = Queue::of(handle);
    for (std::uint32_t at = 0; at < count && queue.device.reports_latency && !queue.out_of_band; ++at) {
        const auto* frame = find_in_chain<VkLatencySubmissionPresentIdNV>(
            batches[at].pNext, VK_STRUCTURE_TYPE_LATENCY_SUBMISSION_PRESENT_ID_NV);
        queue.device.latency.submitted(frame != nullptr ? std::optional(frame->presentID) : std::nullopt, Clock::now());
    }
    const std::scoped_lock lock(queue);
    const VkResult result = submit_with_preambles<Call>(queue, std::span(batches, count), fence);
    if (result == VK_SUCCESS && count > 0) {
        const auto signals = signals_of(batches[count - 1]);
        queue.last_signalled = {};
        std::ranges::transform(signals.first(std::min(signals.size(), queue.last_signalled.size())),
                               queue.last_signalled.begin(), semaphore_of);
    }
    return result;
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
