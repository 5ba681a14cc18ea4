// Acquire as Vulkan has it: the wait for the scheduler's answer, and the signalling of semaphore and fence.

#include "wsi/commands.hpp"
#include "wsi/swapchain.hpp"

namespace vitrine {

namespace {

/// Bounds an infinite acquire that only the program itself could end, by presenting on another thread.
class DeadlockWatch {
public:
    /// Returns when to look again. Throws at once under `strict`, and otherwise once the time is up.
    Time check(bool would_deadlock, const Context& context, Time now) {
        constexpr const char* rule =
            "vkAcquireNextImageKHR would wait forever: the program holds more than the image count minus "
            "minImageCount (VUID-vkAcquireNextImageKHR-surface-07783)";
        if (!would_deadlock) return limit_ = never;
        if (now >= limit_) fail(misuse, "%s", rule);
        context.tolerate(rule, "waiting up to 5 s for another thread to present");
        return limit_ = std::min(limit_, now + 5s);
    }

private:
    Time limit_ = never;
};

}  // namespace

VkResult Swapchain::acquire(std::uint64_t timeout, VkSemaphore semaphore, VkFence fence, std::uint32_t* index) {
    using Verdict = Acquisition::Verdict;
    const CallTimer timer(device_.instance.recorder, FrameRecord::Kind::acquire_call, surface_.number());
    const Time deadline = deadline_after(Clock::now(), timeout);
    const VkResult no_image = timeout == 0 ? VK_NOT_READY : VK_TIMEOUT;

    Surface::Lock lock = surface_.enter(Surface::frame_slack);
    // Only a wait reads again.
    if (timeout < 1'000'000 && scheduler_.peek(Clock::now()).verdict != Verdict::granted) {
        lock.unlock();
        lock = surface_.enter();
    }
    reconsider_transport(lock);
    // GStreamer's vulkansink makes a new swapchain for nothing less.
    if (scheduler_.ignores_resize() && !device_.instance.context.strict()) {
        worsen(Status::out_of_date, "the window's size has changed, and the program ignored VK_SUBOPTIMAL_KHR");
    }
    Acquisition answer;
    DeadlockWatch watch;
    for (Time now = Clock::now(); (answer = scheduler_.acquire(now)).verdict != Verdict::granted; now = Clock::now()) {
        if (answer.verdict == Verdict::failed) return report_acquire_status();
        if (scheduler_.take_ping()) surface_.window().ping();
        if (now >= deadline) return no_image;
        const Time limit =
            watch.check(answer.verdict == Verdict::would_deadlock && deadline == never, device_.instance.context, now);
        if (scheduler_.awaits_rendering() && !watches_fence_) {
            surface_.advance(lock);
            if (scheduler_.peek(now).verdict == Verdict::granted) continue;
        }
        surface_.wait(lock, std::min({deadline, answer.retry_at, limit}));
        collect_rendered(Clock::now());
    }
    pending_[answer.image].rejected = false;
    const VkResult status = report_status();
    if (ready_) surface_.advance(lock);
    lock.unlock();

    const auto give_back = [&] {
        end_preambles(answer.image);
        lock = surface_.enter();
        scheduler_.release(answer.image);
        surface_.advance(lock);
    };
    VkResult result = status;
    try {
        if (!bind_memory(answer.image)) {
            result = VK_ERROR_OUT_OF_DATE_KHR;
        } else if (!signal_acquired(answer.image, deadline, semaphore, fence)) {
            result = no_image;
        }
    } catch (...) {
        give_back();
        throw;
    }
    if (result == status) {
        *index = answer.image;
    } else {
        give_back();
    }
    return result;
}

void Swapchain::begin_preambles(ImageIndex image, VkSemaphore semaphore) {
    ImageSync& sync = images_[image].sync;
    if (const std::optional<std::uint32_t> family = sync.released_by()) {
        device_.preambles.add(
            {&sync, *family, sync.commands_for(*family).acquire_barrier, true, semaphore, sync.release_fence()});
    }
    if (!device_.gpu.caps.needs_residency || images_.context().plan.method != TransportMethod::dma_buf) return;
    for (const std::uint32_t family : device_.transfer_capable_families)
        device_.preambles.add({&sync, family, sync.commands_for(family).make_resident});
}

void Swapchain::end_preambles(ImageIndex image, std::uint64_t covered_queues) noexcept {
    ImageSync& sync = images_[image].sync;
    const std::uint64_t queues = device_.preambles.remove(&sync);
    if (queues != 0) sync.acquire_barrier_ran();
    preamble_queues_ |= queues & ~covered_queues;
}

bool Swapchain::signal_acquired(ImageIndex image, Time deadline, VkSemaphore semaphore, VkFence fence) {
    const Gpu& gpu = device_.gpu;
    const SignalHooks& hooks = device_.instance.downstream.hooks;
    ImageSync& sync = images_[image].sync;
    const bool nothing_to_signal = semaphore == VK_NULL_HANDLE && fence == VK_NULL_HANDLE;
    // The one image of a shared mode stays the program's, and may be on its way out on another thread.
    if (!plan_.desc.single_image) {
        if (!sync.collect_release_fence(deadline)) return false;
        if ((nothing_to_signal || !gpu.caps.imports_sync_files) && !sync.wait_for_release(deadline)) return false;
        begin_preambles(image, semaphore);
    }

    if (nothing_to_signal) return true;
    if (gpu.caps.imports_sync_files) {
        sync.import_release_fence(semaphore, fence);
        return true;
    }
    if (hooks.semaphore != nullptr) {
        if (fence != VK_NULL_HANDLE) check(hooks.fence(hooks.user, gpu.device, fence), "the driver's fence hook");
        const VkResult result =
            semaphore != VK_NULL_HANDLE ? hooks.semaphore(hooks.user, gpu.device, semaphore) : VK_SUCCESS;
        if (result < 0 && fence != VK_NULL_HANDLE) gpu.vk.ResetFences(gpu.device, 1, &fence);
        check(result, "the driver's semaphore hook");
        return true;
    }

    // Only the layer can count on seeing the submission that waits, and only if the semaphore is never exported.
    const bool may_defer =
        device_.instance.downstream.is_layer && fence == VK_NULL_HANDLE && gpu.vk.GetSemaphoreFdKHR == nullptr;
    if (may_defer && device_.deferred_signals.add(semaphore)) return true;

    Queue* queue = last_queue_;
    // Another thread's ordinary submission is no reason to tell a polling program that there is no image.
    if (!queue->try_lock_until(std::max(deadline, Clock::now() + 1ms))) return false;
    const std::scoped_lock held(std::adopt_lock, *queue);
    const VkSubmitInfo submit{.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                              .signalSemaphoreCount = semaphore != VK_NULL_HANDLE ? 1U : 0U,
                              .pSignalSemaphores = &semaphore};
    check(gpu.vk.QueueSubmit(queue->handle, 1, &submit, fence), "vkQueueSubmit");
    return true;
}

void Swapchain::release(std::span<const std::uint32_t> images) {
    const Surface::Lock lock = surface_.enter();
    const auto held = [this](ImageIndex image) {
        return image < images_.size() && scheduler_.state(image) == ImageState::acquired;
    };
    if (!std::ranges::all_of(images, held)) {
        device_.instance.context.tolerate(
            "vkReleaseSwapchainImagesKHR: an image is not acquired "
            "(VUID-VkReleaseSwapchainImagesInfoKHR-pImageIndices-07785)",
            "releasing the others");
    }
    for (const ImageIndex image : images) {
        if (!held(image)) continue;
        end_preambles(image);
        scheduler_.release(image);
    }
    surface_.advance(lock);
}

namespace {

VkResult checked_acquire(Device& device, Swapchain& swapchain, const VkAcquireNextImageInfoKHR& info,
                         std::uint32_t* index) {
    const Context& context = device.instance.context;
    return guarded(device.log(), [&] {
        // No value is named, so nothing could signal the one that the program will wait for.
        if (device.timelines.contains(info.semaphore)) {
            fail(misuse,
                 "vkAcquireNextImageKHR: the semaphore is a timeline semaphore "
                 "(VUID-vkAcquireNextImageKHR-semaphore-03265)");
        }
        if (info.semaphore == VK_NULL_HANDLE && info.fence == VK_NULL_HANDLE) {
            context.tolerate(
                "vkAcquireNextImageKHR: semaphore and fence are both null "
                "(VUID-vkAcquireNextImageKHR-semaphore-01780)",
                "returning once the image is ready");
        }
        if (info.deviceMask == 0) {
            context.tolerate(
                "vkAcquireNextImageKHR: deviceMask is zero "
                "(VUID-VkAcquireNextImageInfoKHR-deviceMask-01291)",
                "using every device");
        }
        if ((info.deviceMask & ~device.all_devices_mask) != 0) {
            context.tolerate(
                "vkAcquireNextImageKHR: deviceMask names a device that does not exist "
                "(VUID-VkAcquireNextImageInfoKHR-deviceMask-01290)",
                "using every device");
        }
        return swapchain.acquire(info.timeout, info.semaphore, info.fence, index);
    });
}

VkResult VKAPI_CALL acquire_next_image2(VkDevice handle, const VkAcquireNextImageInfoKHR* info, std::uint32_t* index) {
    Device& device = Device::of(handle);
    Swapchain* own = device.swapchains.find(info->swapchain);
    return own != nullptr ? checked_acquire(device, *own, *info, index)
                          : device.gpu.vk.AcquireNextImage2KHR(handle, info, index);
}

VkResult VKAPI_CALL acquire_next_image(VkDevice handle, VkSwapchainKHR swapchain, std::uint64_t timeout,
                                       VkSemaphore semaphore, VkFence fence, std::uint32_t* index) {
    Device& device = Device::of(handle);
    Swapchain* own = device.swapchains.find(swapchain);
    if (own == nullptr) return device.gpu.vk.AcquireNextImageKHR(handle, swapchain, timeout, semaphore, fence, index);
    const VkAcquireNextImageInfoKHR info{VK_STRUCTURE_TYPE_ACQUIRE_NEXT_IMAGE_INFO_KHR,
                                         nullptr,
                                         swapchain,
                                         timeout,
                                         semaphore,
                                         fence,
                                         device.all_devices_mask};
    return checked_acquire(device, *own, info, index);
}

VkResult VKAPI_CALL release_images(VkDevice handle, const VkReleaseSwapchainImagesInfoEXT* info) {
    const auto body = [&](Swapchain& swapchain) {
        swapchain.release({info->pImageIndices, info->imageIndexCount});
        return VK_SUCCESS;
    };
    const bool khr = Device::of(handle).enabled("VK_KHR_swapchain_maintenance1");
    return with_swapchain_or_driver(khr ? "vkReleaseSwapchainImagesKHR" : "vkReleaseSwapchainImagesEXT", handle,
                                    info->swapchain, body, info);
}

}  // namespace

std::span<const Command> acquire_commands() {
    static const std::array commands{
        provide("vkAcquireNextImageKHR", acquire_next_image, with_swapchain),
        provide("vkAcquireNextImage2KHR", acquire_next_image2, with_swapchain),
        provide("vkReleaseSwapchainImagesKHR", release_images, "VK_KHR_swapchain_maintenance1"),
        provide("vkReleaseSwapchainImagesEXT", release_images, "VK_EXT_swapchain_maintenance1"),
    };
    return commands;
}

}  // namespace vitrine
