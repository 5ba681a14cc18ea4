#include <vitrine/vitrine.h>

#include "api/growable.hpp"
#include "api/wrapped_loader.hpp"
#include "wsi/swapchain.hpp"

using namespace vitrine;

namespace {

/// `body` gets the swapchain and its surface's lock.
template <class Body>
VkResult with_own_swapchain(VkDevice handle, VkSwapchainKHR swapchain, Body body) {
    const Device* device = Device::find(handle);
    return guarded(device != nullptr ? device->log() : process_log(), [&] {
        Swapchain* own = device != nullptr ? device->swapchains.find(unwrapped_swapchain(handle, swapchain)) : nullptr;
        if (own == nullptr) fail(misuse, "the swapchain is not one of Vitrine's on this device");
        Surface::Lock lock = own->surface().enter();
        return body(*own, lock);
    });
}

std::uint64_t nanoseconds_of(Duration duration) {
    return static_cast<std::uint64_t>(std::max(duration, 0ns).count());
}

}  // namespace

VkResult vitrine_swapchain_get_fd(VkDevice device, VkSwapchainKHR swapchain, int* fd) {
    return with_own_swapchain(device, swapchain, [&](Swapchain& own, Surface::Lock& lock) {
        if (fd == nullptr) fail(misuse, "fd is null");
        *fd = own.ready_fd();
        own.surface().advance(lock);
        return VK_SUCCESS;
    });
}

VkResult vitrine_swapchain_set_frame_callback(VkDevice device, VkSwapchainKHR swapchain,
                                              vitrine_frame_callback callback, void* user) {
    return with_own_swapchain(device, swapchain, [&](Swapchain& own, Surface::Lock& /*lock*/) {
        own.frame_callback = {callback, user};
        return VK_SUCCESS;
    });
}

VkResult vitrine_swapchain_dispatch(VkDevice device, VkSwapchainKHR swapchain) {
    return with_own_swapchain(device, swapchain, [&](Swapchain& own, Surface::Lock& lock) {
        Scheduler& scheduler = own.scheduler();
        const Time now = Clock::now();
        const bool due = scheduler.peek(now).verdict == Acquisition::Verdict::granted;
        const VkResult status = own.status().report_for_acquire();
        const auto [callback, user] = own.frame_callback;
        const Time predicted = scheduler.predict_shown(now);
        const Duration refresh = scheduler.pacer().refresh();
        own.surface().advance(lock);
        lock.unlock();
        if (due && callback != nullptr) callback(user, to_nanoseconds(predicted), nanoseconds_of(refresh));
        return status;
    });
}

VkResult vitrine_swapchain_get_state(VkDevice device, VkSwapchainKHR swapchain, vitrine_swapchain_state* state) {
    return with_own_swapchain(device, swapchain, [&](Swapchain& own, Surface::Lock& lock) {
        // A call that fails must not count as having reported the status.
        require_sized(state, "vitrine_swapchain_state");
        const Pacer& pacer = own.scheduler().pacer();
        const FrameCounts& counts = own.reports().history.counts();
        const bool visible =
            !own.scheduler().failed() && !pacer.hidden(Clock::now()) && !own.surface().window().unmapped();
        write_growable(
            state,
            {0, own.status().report_for_acquire(), visible ? VK_TRUE : VK_FALSE, own.status().reason(),
             own.surface().window().platform(), name_of(traits_of(own.images().context().plan.method).transport),
             nanoseconds_of(pacer.refresh()), counts.presented, counts.dropped, counts.missed_refreshes,
             nanoseconds_of(counts.last_latency)},
            "vitrine_swapchain_state");
        own.surface().advance(lock);
        return VK_SUCCESS;
    });
}

VkResult vitrine_swapchain_get_image_age(VkDevice device, VkSwapchainKHR swapchain, uint32_t image, uint32_t* age) {
    return with_own_swapchain(device, swapchain, [&](Swapchain& own, Surface::Lock& /*lock*/) {
        if (age == nullptr || image >= own.images().size())
            fail(misuse, "age is null, or the swapchain has no image %u", image);
        const std::uint64_t frames = own.scheduler().age(image);
        *age = frames <= UINT32_MAX ? static_cast<std::uint32_t>(frames) : 0;
        return VK_SUCCESS;
    });
}
