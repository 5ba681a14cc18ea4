// Present as Vulkan has it. Every swapchain is checked before any semaphore is touched, so a call that
// fails for misuse or lack of memory changes nothing.

#include <thread>

#include "wsi/commands.hpp"
#include "wsi/present_info.hpp"

namespace vitrine {

PresentMode Swapchain::mode_of(const Presentation& presentation) const {
    const PresentMode asked = plan_.mode_for(presentation.mode, scheduler_.mode());
    if (asked == plan_.mode || plan_.allows(asked)) return asked;
    return plan_.allows(nearest_untorn(asked)) ? nearest_untorn(asked) : scheduler_.mode();
}

const VkDisplayPresentInfoKHR* Swapchain::rectangles_of(const Presentation& presentation) const {
    const VkDisplayPresentInfoKHR* asked = presentation.rectangles;
    if (asked == nullptr || !plan_.screen) return nullptr;
    const auto lies_in = [](Rect rect, Extent extent) {
        return !rect.empty() && intersection(rect, rect_of(extent)) == rect;
    };
    const bool fit =
        lies_in(to_rect(asked->srcRect), plan_.desc.extent) && lies_in(to_rect(asked->dstRect), *plan_.screen);
    return fit ? asked : nullptr;
}

bool Swapchain::check_present(const Presentation& presentation) const {
    const Context& context = device_.instance.context;
    if (presentation.image >= images_.size() || scheduler_.state(presentation.image) != ImageState::acquired) {
        context.tolerate("vkQueuePresentKHR: the image is not acquired (VUID-VkPresentInfoKHR-pImageIndices-01430)",
                         "the window keeps its picture");
        return false;
    }
    if (presentation.mode && !plan_.allows(*presentation.mode)) {
        context.tolerate(
            "vkQueuePresentKHR: the swapchain was not created for this present mode "
            "(VUID-VkSwapchainPresentModeInfoKHR-pPresentModes-07761)",
            "using the nearest that it has");
    }
    if (plan_.screen && presentation.rectangles != rectangles_of(presentation)) {
        context.tolerate(
            "vkQueuePresentKHR: srcRect must lie in the image and dstRect in the mode "
            "(VUID-VkDisplayPresentInfoKHR-srcRect-01257)",
            "showing the whole image");
    }
    return true;
}

void Swapchain::prepare_present(const Presentation& presentation, const Queue& queue) {
    const ImageIndex image = presentation.image;
    {
        Surface::Lock lock = surface_.enter(Surface::frame_slack);
        if (image < images_.size() && std::exchange(pending_[image].rejected, false)) scheduler_.keep(image);
        skips_present_ = !check_present(presentation);
        if (skips_present_) return;
        // The image's last frame must be accounted for, and its fence no longer watched, before that is replaced.
        if (pending_[image].awaits_fence) {
            lock.unlock();
            images_[image].sync.wait_rendered();
            lock.lock();
            const Time now = Clock::now();
            collect_rendered(now);
            if (pending_[image].awaits_fence) note_rendered(image, now);
            surface_.advance(lock);
        }
    }
    images_[image].sync.prepare(queue.family);
    surface_.window().flush_program();
}

void Swapchain::submit_present(ImageIndex image, Queue& queue, std::span<const VkSemaphore> waits,
                               const VkPipelineStageFlags* stages) {
    if (skips_present_) {
        const VkSubmitInfo only_waits{VK_STRUCTURE_TYPE_SUBMIT_INFO, nullptr, static_cast<std::uint32_t>(waits.size()),
                                      waits.data(), stages};
        return check(device_.gpu.vk.QueueSubmit(queue.handle, 1, &only_waits, VK_NULL_HANDLE), "vkQueueSubmit");
    }
    ImageSync& sync = images_[image].sync;
    end_preambles(image, queue.bit);
    // Programs that signal too early count on present to follow all that is on the queue, as it does in drivers.
    const bool covers_queue = waits.size() == 1 && std::ranges::count(queue.last_signalled, waits[0]) > 0;
    if (covers_queue && device_.exportable.contains(waits[0]) && sync.export_fence_of(waits[0], queue.family)) return;
    sync.submit_release(queue.handle, queue.family, waits, stages);
    if (!images_.context().plan.on_transfer_queue) return;
    Queue& transfer = device_.transfer_queue();
    const std::scoped_lock lock(transfer);
    sync.submit_copy(transfer.handle, queue.family);
}

Damage Swapchain::damage_of(const Presentation& presentation) const {
    const Rect whole = rect_of(plan_.desc.extent);
    const VkPresentRegionKHR* region = presentation.region;
    if (region == nullptr || region->rectangleCount == 0 || region->pRectangles == nullptr ||
        plan_.desc.quarter_turns != 0) {
        return Damage(whole);
    }
    Damage damage;
    for (const VkRectLayerKHR& rect : std::span(region->pRectangles, region->rectangleCount)) {
        damage.add(intersection(to_rect({rect.offset, rect.extent}), whole));
    }
    return damage;
}

VkResult Swapchain::finish_present(const Presentation& presentation, Queue& queue, Time& returns_at) {
    if (skips_present_) {
        const Surface::Lock lock = surface_.enter();
        skipped_id_ = std::max(skipped_id_, presentation.id);
        surface_.advance(lock);
        return report_status();
    }
    const ImageIndex image = presentation.image;
    ImageSet::Entry& entry = images_[image];
    const Pacing& pacing = scheduler_.config().pacing;

    // The consumer waits for the GPU if it can; else the helper does; else, as the last resort, this thread.
    const bool consumer_waits = entry.sync.attach_render_fence();
    const bool helper_waits =
        !consumer_waits && entry.sync.render_fence() >= 0 && !pacing.commits_in_present && !plan_.desc.single_image;
    const bool still_rendering = consumer_waits || helper_waits;
    if (!still_rendering) entry.sync.wait_rendered();

    Surface::Lock lock = surface_.enter(Surface::frame_slack);
    last_queue_ = &queue;
    if (presentation.timing.stages != 0 && history_.full() && !scheduler_.failed()) {
        // The semaphores are consumed and the image goes back, as for any present that is rejected. Some programs,
        // Khronos's suite among them, empty the queue and present it again, so that is allowed too.
        scheduler_.release(image);
        pending_[image].rejected = !plan_.desc.single_image;
        surface_.advance(lock);
        return VK_ERROR_PRESENT_TIMING_QUEUE_FULL_EXT;
    }

    const Serial serial = surface_.next_serial(lock);
    history_.presented(serial, presentation.timing);
    const SubmitTimes submitted =
        device_.reports_latency ? device_.latency.take_submit_times(presentation.id) : SubmitTimes{};
    // Frame generation presents the program's own frames from its out-of-band queue too.
    const Time begun_by =
        latency_reports_.presented(serial, presentation.id, submitted).value_or(queue.out_of_band ? long_ago : never);
    device_.latency.presented_to(*this);
    pending_[image] = {serial, still_rendering, std::nullopt};
    if (const VkDisplayPresentInfoKHR* rectangles = rectangles_of(presentation))
        pending_[image].rectangles = *rectangles;
    scheduler_.present({image, serial, mode_of(presentation), damage_of(presentation), presentation.id,
                        presentation.timing.stages != 0 || presentation.timing.google.has_value(), presentation.target,
                        begun_by, consumer_waits},
                       Clock::now());
    if (!still_rendering) {
        if (entry.image.needs_finish() && !scheduler_.failed()) {
            const Damage renewed = scheduler_.renewed(image);
            lock.unlock();
            entry.image.finish(renewed);
            lock.lock();
        }
        scheduler_.rendered(image, Clock::now());
    }
    surface_.advance(lock);

    while (pacing.commits_in_present && scheduler_.has_queued()) {
        surface_.wait(lock, scheduler_.wake_at(Clock::now(), true));
        surface_.advance(lock);
    }
    const Time now = Clock::now();
    shed_spare_memory(now);
    if (const Time turn = scheduler_.present_returns_at(now); turn > now) returns_at = std::max(returns_at, turn);
    return report_status();
}

VkResult Swapchain::wait_for_present(std::uint64_t id, std::uint64_t timeout) {
    const Time deadline = deadline_after(Clock::now(), timeout);
    Surface::Lock lock = surface_.enter();
    while (std::max(scheduler_.presented_id(), skipped_id_) < id) {
        if (scheduler_.failed()) return report_status();
        if (scheduler_.retired() && !scheduler_.has_frames_under_way()) return VK_ERROR_OUT_OF_DATE_KHR;
        if (Clock::now() >= deadline) return VK_TIMEOUT;
        surface_.wait(lock, deadline);
    }
    return scheduler_.status() == Status::lost ? VK_ERROR_SURFACE_LOST_KHR : VK_SUCCESS;
}

namespace {

/// The specification's order, from the best to the worst. Any other error comes just before device loss.
VkResult worse_of(VkResult a, VkResult b) {
    const auto rank = [](VkResult result) {
        constexpr std::array order{VK_SUCCESS, VK_SUBOPTIMAL_KHR, VK_ERROR_PRESENT_TIMING_QUEUE_FULL_EXT,
                                   VK_ERROR_OUT_OF_DATE_KHR, VK_ERROR_SURFACE_LOST_KHR};
        return std::ranges::find(order, result) - order.begin() + (result == VK_ERROR_DEVICE_LOST ? 1 : 0);
    };
    return rank(b) > rank(a) ? b : a;
}

/// Queues each image's release barrier or copy, and present fence. The first submission waits for the program's
/// semaphores, and with that, so does all that follows it on the queue.
void submit_all(Queue& queue, const VkPresentInfoKHR& info, const PresentInfo& parts, bool& consumed) {
    std::array<std::byte, 64 * sizeof(VkPipelineStageFlags)> storage;
    std::pmr::monotonic_buffer_resource scratch(storage.data(), storage.size(), &queue.device.allocator);
    const Vector<VkPipelineStageFlags> stages(info.waitSemaphoreCount, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, &scratch);

    const std::scoped_lock lock(queue);
    check(queue.flush_deferred_signals({info.pWaitSemaphores, info.waitSemaphoreCount}), "vkQueueSubmit");
    for (std::uint32_t at = 0; at < info.swapchainCount; ++at) {
        Swapchain* swapchain = queue.device.swapchains.find(info.pSwapchains[at]);
        if (swapchain == nullptr) continue;
        const std::span waits(info.pWaitSemaphores, consumed ? 0 : info.waitSemaphoreCount);
        swapchain->submit_present(info.pImageIndices[at], queue, waits, stages.data());
        consumed = true;
        if (VkFence fence = parts.presentation(at).fence; fence != VK_NULL_HANDLE) {
            check(queue.device.gpu.vk.QueueSubmit(queue.handle, 0, nullptr, fence), "vkQueueSubmit");
        }
    }
}

VkResult VKAPI_CALL queue_present(VkQueue handle, const VkPresentInfoKHR* info) {
    Queue& queue = Queue::of(handle);
    Device& device = queue.device;
    const std::span handles(info->pSwapchains, info->swapchainCount);
    const auto first_own =
        std::ranges::find_if(handles, [&](auto one) { return device.swapchains.find(one) != nullptr; });
    if (first_own == handles.end()) {
        const std::scoped_lock lock(queue);
        const VkResult flushed = queue.flush_deferred_signals({info->pWaitSemaphores, info->waitSemaphoreCount});
        return flushed != VK_SUCCESS ? flushed : device.gpu.vk.QueuePresentKHR(handle, info);
    }
    const Swapchain& first = *device.swapchains.find(*first_own);
    const CallTimer timer(device.instance.recorder, FrameRecord::Kind::present_call, first.surface().number());
    const PresentInfo parts(*info);

    bool consumed = false;
    VkResult submitted = guarded(device.log(), [&] {
        for (std::uint32_t at = 0; at < handles.size(); ++at) {
            if (Swapchain* own = device.swapchains.find(handles[at]))
                own->prepare_present(parts.presentation(at), queue);
        }
        submit_all(queue, *info, parts, consumed);
        return VK_SUCCESS;
    });
    // Out of memory promises that nothing has changed; where that cannot be kept, Vulkan asks for this.
    if (submitted != VK_SUCCESS && consumed) submitted = VK_ERROR_DEVICE_LOST;

    VkResult worst = VK_SUCCESS;
    Time returns_at = long_ago;
    for (std::uint32_t at = 0; at < handles.size(); ++at) {
        const VkResult result = submitted != VK_SUCCESS ? submitted : guarded(device.log(), [&] {
            if (Swapchain* own = device.swapchains.find(handles[at]))
                return own->finish_present(parts.presentation(at), queue, returns_at);
            // The driver cannot wait for semaphores that are already consumed.
            const ImageIndex image = info->pImageIndices[first_own - handles.begin()];
            if (image < first.images().size()) first.images()[image].sync.wait_rendered();
            return parts.pass_to_driver(at, queue);
        });
        if (info->pResults != nullptr) info->pResults[at] = result;
        worst = worse_of(worst, result);
    }
    if (returns_at != long_ago) std::this_thread::sleep_until(returns_at);
    return worst;
}

VkResult VKAPI_CALL wait_for_present(VkDevice device, VkSwapchainKHR swapchain, std::uint64_t id,
                                     std::uint64_t timeout) {
    const auto body = [&](Swapchain& own) { return own.wait_for_present(id, timeout); };
    return with_swapchain_or_driver("vkWaitForPresentKHR", device, swapchain, body, swapchain, id, timeout);
}

VkResult VKAPI_CALL wait_for_present2(VkDevice device, VkSwapchainKHR swapchain, const VkPresentWait2InfoKHR* info) {
    const auto body = [&](Swapchain& own) { return own.wait_for_present(info->presentId, info->timeout); };
    return with_swapchain_or_driver("vkWaitForPresent2KHR", device, swapchain, body, swapchain, info);
}

}  // namespace

std::span<const Command> present_commands() {
    static const std::array commands{
        provide("vkQueuePresentKHR", queue_present, with_swapchain),
        provide("vkWaitForPresentKHR", wait_for_present, "VK_KHR_present_wait"),
        provide("vkWaitForPresent2KHR", wait_for_present2, "VK_KHR_present_wait2"),
    };
    return commands;
}

}  // namespace vitrine
