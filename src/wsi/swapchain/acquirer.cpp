#include "wsi/swapchain/acquirer.hpp"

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

Acquisition Acquirer::wait_for_image(Surface::Lock& lock, Time deadline) {
    using Verdict = Acquisition::Verdict;
    DeadlockWatch watch;
    for (bool has_read_all = false;;) {
        const Time now = Clock::now();
        const Acquisition answer = scheduler_.acquire(now);
        if (answer.verdict == Verdict::granted || answer.verdict == Verdict::failed) return answer;
        if (scheduler_.take_ping()) surface_.window().ping();
        if (now >= deadline) {
            if (std::exchange(has_read_all, true)) return answer;
            // A release may lie unread in the program's socket, since the call began with `frame_slack`.
            lock.unlock();
            lock = surface_.enter();
            continue;
        }
        const Time limit =
            watch.check(answer.verdict == Verdict::would_deadlock && deadline == never, surface_.instance.context, now);
        if (scheduler_.awaits_rendering() && !fences_.watched()) {
            surface_.advance(lock);
            if (scheduler_.peek(now).verdict == Verdict::granted) continue;
        }
        surface_.wait(lock, std::min({deadline, answer.retry_at, limit}));
        fences_.collect(Clock::now());
    }
}

VkResult Acquirer::acquire(std::uint64_t timeout, VkSemaphore semaphore, VkFence fence, std::uint32_t* index) {
    using Verdict = Acquisition::Verdict;
    const CallTimer timer(surface_.instance.recorder, FrameRecord::Kind::acquire_call, surface_.number());
    const Time deadline = deadline_after(Clock::now(), timeout);
    const VkResult no_image = timeout == 0 ? VK_NOT_READY : VK_TIMEOUT;

    Surface::Lock lock = surface_.enter(Surface::frame_slack);
    reconsider_transport(lock);
    // GStreamer's vulkansink makes a new swapchain for nothing less.
    if (scheduler_.ignores_resize() && !surface_.instance.context.strict()) {
        status_.worsen(Status::out_of_date, "the window's size has changed, and the program ignored VK_SUBOPTIMAL_KHR");
    }
    const Acquisition answer = wait_for_image(lock, deadline);
    if (answer.verdict == Verdict::failed) return status_.report_for_acquire();
    if (answer.verdict != Verdict::granted) return no_image;
    const VkResult status = status_.report();
    if (ready_fd_.in_use()) surface_.advance(lock);
    lock.unlock();

    const auto undo = [&] {
        signaller_.end_preambles(answer.image);
        lock = surface_.enter();
        scheduler_.release(answer.image);
        surface_.advance(lock);
    };
    VkResult result = status;
    try {
        if (!bind_memory(answer.image)) {
            result = VK_ERROR_OUT_OF_DATE_KHR;
        } else if (!signaller_.signal(answer.image, deadline, semaphore, fence)) {
            result = no_image;
        }
    } catch (...) {
        undo();
        throw;
    }
    if (result == status) {
        *index = answer.image;
    } else {
        undo();
    }
    return result;
}

void Acquirer::release(std::span<const std::uint32_t> images) {
    const Surface::Lock lock = surface_.enter();
    const auto held = [this](ImageIndex image) {
        return image < images_.size() && scheduler_.state(image) == ImageState::acquired;
    };
    if (!std::ranges::all_of(images, held)) {
        surface_.instance.context.tolerate(
            "vkReleaseSwapchainImagesKHR: an image is not acquired "
            "(VUID-VkReleaseSwapchainImagesInfoKHR-pImageIndices-07785)",
            "releasing the others");
    }
    for (const ImageIndex image : images) {
        if (!held(image)) continue;
        signaller_.end_preambles(image);
        scheduler_.release(image);
    }
    surface_.advance(lock);
}

void Acquirer::reconsider_transport(Surface::Lock& lock) {
    if (!std::exchange(modifiers_changed_, false) || scheduler_.status() != Status::optimal) return;
    lock.unlock();
    const bool better = images_.could_do_better();
    lock.lock();
    if (better) status_.worsen(Status::suboptimal, surface_.window().messages().prefers_other_modifier);
}

bool Acquirer::bind_memory(ImageIndex image) {
    PresentableImage& presentable = images_[image].image;
    const char* refusal = presentable.buffer() == nullptr ? presentable.bind_memory() : nullptr;
    if (refusal == nullptr) return true;
    // The driver took the like when the swapchain was made. Some report a lack of fds or mappings as a bad handle.
    if (std::string_view(refusal) == PresentableImage::import_refused)
        fail(VK_ERROR_OUT_OF_DEVICE_MEMORY, "deferred image memory failed: %s", refusal);
    const Surface::Lock lock = surface_.enter();
    surface_.instance.log().info("deferred image memory failed: %s", refusal);
    status_.worsen(Status::out_of_date, "its transport is no longer accepted; the next swapchain finds another");
    return false;
}

bool Acquirer::bind_memory_for_alias(ImageIndex image) {
    if (!images_.aliased() && images_.context().gpu.caps.aliases) {
        const Surface::Lock lock = surface_.enter();
        surface_.has_aliases = true;
        status_.worsen(Status::suboptimal, "an image is bound to its memory, which needs VK_IMAGE_CREATE_ALIAS_BIT");
    }
    return bind_memory(image);
}

}  // namespace vitrine
